"""What leaves hdopt for people and other tools: the HTML page, figures and exports."""
