"""The search. Nothing here can see a closed form: a start is passed in."""
