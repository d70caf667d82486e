"""Pictures of models and of results. Only a command or a call that draws imports this."""
