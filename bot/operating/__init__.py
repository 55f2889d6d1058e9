"""What an operator watches the process by, and how it stops. None of it holds a name or a word."""
