"""autoq's own encoder of lossy WebP, whose pictures are VP8 key frames (RFC 6386)."""
