"""Orders and routes trains for least weighted delay. It knows operations and resources only."""
