"""Photos and the model joined: fitting, validation, model files and workspaces."""
