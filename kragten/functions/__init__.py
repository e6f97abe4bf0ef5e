"""All that the worksheet functions need. `kragten.udf` is their public face."""
