"""The live panel's web server."""
