"""What a lot can know and expect, from declarations and the past alone."""
