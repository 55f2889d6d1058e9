"""Real songs: the folder, links and yt-dlp. A room sees only `Catalogue`, as a `MusicSource`."""
