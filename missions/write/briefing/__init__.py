"""Write briefing.html: the crew's itinerary, and all that the flight files cannot hold."""
