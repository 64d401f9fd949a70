#!/usr/bin/env bash
# Renders the docs' pictures from the project's own models.
#
#   docs/images/render.sh [readme] [labels] [viewer]    all, if none is named
#
# `labels` needs the Python package and Pillow. `viewer` needs Xvfb, xdotool, Pillow and a graphics adapter. VIEWER may name a built viewer example.
set -euo pipefail
cd "$(dirname "$0")/../.."
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

picture() {
    cargo run --release --quiet -- render --backend cpu --msaa 8 -o "docs/images/$1.png" "${@:2}"
}

readme() {
    picture knot assets/knot.obj --size 720x400 --shadows all --ground
    picture fern assets/fern.glb --size 400x320 --shadows all --ground
    picture icosahedron assets/icosahedron.glb --size 400x320 --shadows all --ground
    picture still_life assets/still_life.glb --size 400x320 --shadows all --ground
    picture shadows assets/gear.stl --size 720x400 --shadows all --ground
    grep '^v ' assets/knot.obj >"$scratch/knot.obj"
    picture points "$scratch/knot.obj" --size 400x320 --point-size 2
    picture normals assets/gear.stl --size 400x320 --shading normals
    picture panorama assets/knot.obj --size 720x360 --panorama --eye 0.3,0.2,0.4 --target 1,0.2,0.4 --shadows all
}

labels() {
    python3 python/examples/synthetic_set.py assets/{fern.glb,gear.stl,knot.obj} \
        --images 1 --size 400 300 --out "$scratch"
    cp "$scratch/overview.png" docs/images/labels.png
}

# wait_for COMMAND...: repeats it until it succeeds. After two minutes it fails, with the viewer's log.
wait_for() {
    for _ in {1..600}; do
        ! "$@" >/dev/null 2>&1 || return 0
        sleep 0.2
    done
    echo "error: timed out waiting for: $*" >&2
    cat viewer.log >&2
    return 1
}

# Takes a screenshot of each of the viewer's six views, on an X server of its own.
screenshots() (
    local root=$PWD number window key=0 view
    [[ ${VIEWER-} ]] || cargo build --release --quiet --example viewer
    VIEWER=$(realpath "${VIEWER:-${CARGO_TARGET_DIR:-target}/release/examples/viewer}")
    cd "$scratch"
    mkfifo display
    Xvfb -displayfd 1 -screen 0 1280x1024x24 -nolisten tcp -noreset >display 2>/dev/null &
    # shellcheck disable=SC2046
    trap 'kill $(jobs -p) 2>/dev/null; wait' EXIT
    read -r number <display
    export DISPLAY=:$number WINIT_X11_SCALE_FACTOR=1
    env -u WAYLAND_DISPLAY "$VIEWER" "$root/assets/gear.stl" >viewer.log 2>&1 &
    # The title gets a "|" once a frame has been drawn.
    wait_for xdotool search --name '[|]'
    window=$(xdotool search --name '[|]')
    xdotool windowmove "$window" 0 0 windowfocus --sync "$window" key m
    for view in "$@"; do
        key=$((key + 1))
        xdotool key $key
        wait_for xdotool search --name "[|] $view"
        xdotool key p
        wait_for test -f "screenshot-00$key.png"
    done
)

viewer() {
    local views=(lit wireframe depth IDs barycentrics overdraw)
    screenshots "${views[@]}"
    python3 - "$scratch" "${views[@]}" <<'PYTHON'
import sys
from PIL import Image, ImageDraw, ImageFont

folder, *views = sys.argv[1:]
width, height, gap = 432, 384, 6
sheet = Image.new("RGB", (3 * width + 2 * gap, 2 * height + gap), "white")
try:
    font = ImageFont.truetype("DejaVuSans.ttf", 18)
except OSError:
    font = ImageFont.load_default()
for index, view in enumerate(views):
    shot = Image.open(f"{folder}/screenshot-{index + 1:03}.png").convert("RGB")
    margin = (shot.width - shot.height * width // height) // 2
    tile = shot.resize((width, height), Image.BOX, (margin, 0, shot.width - margin, shot.height))
    ImageDraw.Draw(tile).text((10, 8), f"{index + 1}  {view}", "white", font)
    sheet.paste(tile, (index % 3 * (width + gap), index // 3 * (height + gap)))
sheet.save("docs/images/viewer.png", optimize=True)
PYTHON
}

(($#)) || set -- readme labels viewer
for part in "$@"; do
    case $part in
    readme | labels | viewer) "$part" ;;
    *) echo "error: $part is not readme, labels or viewer" >&2 && exit 2 ;;
    esac
done
