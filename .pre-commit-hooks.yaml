- id: autoq
  name: autoq
  description: Optimize staged images in place, keeping their names and formats.
  entry: python -P -m autoq.plugins.hook optimize --in-place
  language: python
  files: &images '(?i)\.(jpg|jpeg|jpe|jfif|webp|png|apng|avif|gif|tif|tiff|bmp|heic|heif)$'
  require_serial: true  # autoq uses every core by itself
  verbose: true  # or the warnings of a hook that passes would be hidden

- id: autoq-check
  name: autoq check
  description: Fail when a staged image is heavier than it needs to be.
  entry: python -P -m autoq.plugins.hook check
  language: python
  files: *images
  require_serial: true
  verbose: true
