"""The same IEDs as asyncio tasks on the real clock, over MQTT, UDP or Ethernet."""
