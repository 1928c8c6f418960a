"""What a packet station does whatever its host speaks: queues and channel access."""
