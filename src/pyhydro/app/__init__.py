"""The local web page. It shows what the library gives, and decides nothing of its own."""
