#!/bin/sh
awk '{ x[$2] = $1 } END { print x["a"] + x["b"], "g" }' "$1" > "$2"
