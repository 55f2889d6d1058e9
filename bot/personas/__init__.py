"""Who the bot can be: the personas that come with it, and character cards."""
