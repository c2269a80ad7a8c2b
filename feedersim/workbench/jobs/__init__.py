"""The work that runs in other processes, so that the page stays alive."""
