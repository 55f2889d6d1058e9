"""What a model can ask the bot to do."""
