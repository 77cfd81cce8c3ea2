"""What the earthquake stages share: choosing events, and cutting their windows."""
