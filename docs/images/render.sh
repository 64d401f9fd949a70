#!/bin/sh
# Renders the README's pictures from the project's own models.
set -eu
cd "$(dirname "$0")/../.."

picture() {
    name=$1
    shift
    cargo run --release --quiet -- render --backend cpu --msaa 8 -o "docs/images/$name.png" "$@"
}

picture knot assets/knot.obj --size 720x400
picture fern assets/fern.glb --size 400x320
picture icosahedron assets/icosahedron.glb --size 400x320
picture still_life assets/still_life.glb --size 400x320
cloud=$(mktemp -d)
trap 'rm -r "$cloud"' EXIT
grep '^v ' assets/knot.obj >"$cloud/knot.obj"
picture points "$cloud/knot.obj" --size 400x320 --point-size 2
picture normals assets/gear.stl --size 400x320 --shading normals
picture panorama assets/knot.obj --size 720x360 --panorama --eye 0.3,0.2,0.4 --target 1,0.2,0.4
