
"use strict";

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const clamp = (x, low, high) => Math.min(Math.max(x, low), high);

function drawRuler(ruler, metresPerPixel) {
  if (!metresPerPixel) return;
  const most = 100 * metresPerPixel, power = 10 ** Math.floor(Math.log10(most));
  const metres = [5, 2, 1].map(n => n * power).find(m => m <= most);
  ruler.hidden = false;
  ruler.style.width = metres / metresPerPixel + "px";
  ruler.textContent = metres < 1000 ? metres + " m" : metres / 1000 + " km";
}

// choose marks a router or a link and spells out its title, which a finger
// cannot hover for.
function choose(map, mark) {
  const detail = map.parentNode.querySelector(".detail");
  for (const old of all(".chosen", map)) old.classList.remove("chosen");
  mark?.classList.add("chosen");
  detail.textContent = mark?.querySelector("title").textContent ?? "";
  detail.hidden = !mark;
}

// markNear looks in widening rings, because most marks are thinner than a finger.
function markNear(x, y) {
  for (const radius of [0, 3, 6, 9, 12]) {
    for (let i = 0; i < 8; i++) {
      const hit = document.elementFromPoint(x + radius * Math.cos(i * Math.PI / 4), y + radius * Math.sin(i * Math.PI / 4));
      const mark = hit?.closest(".routers g, .links path");
      if (mark) return mark;
    }
  }
  return null;
}

// control makes an island's maps zoom and move. It returns a function that
// zooms in on one of the island's routers, given its index.
function control(island) {
  const maps = all(".map", island);
  const [west, north, width, height] = maps[0].getAttribute("viewBox").split(" ").map(Number);

  // The maps share one view: its centre, and how much closer it is than the whole.
  const view = { x: west + width / 2, y: north + height / 2, scale: 1 };
  const closest = 20; // pixels to a unit

  function wholeZoom() {
    const box = maps[0].getBoundingClientRect();
    return Math.min(box.width / width, box.height / height) || 1;
  }

  // move shows the view, but leaves marks and labels at their old sizes.
  function move() {
    const whole = wholeZoom();
    view.scale = clamp(view.scale, 1, Math.max(1, closest / whole));
    const w = width / view.scale, h = height / view.scale;
    view.x = clamp(view.x, west + w / 2, west + width - w / 2);
    view.y = clamp(view.y, north + h / 2, north + height - h / 2);
    for (const map of maps) map.setAttribute("viewBox", [view.x - w / 2, view.y - h / 2, w, h].join(" "));
  }

  function draw() {
    const whole = wholeZoom();
    move();
    const zoom = whole * view.scale;
    for (const map of maps) {
      map.style.setProperty("--zoom", zoom);
      map.classList.toggle("zoomed", view.scale > 1);
      for (const layer of all(":scope > .labels", map)) layer.classList.toggle("off", zoom < layer.dataset.from);
      drawRuler(map.parentNode.querySelector(".ruler"), map.dataset.metres / zoom);
    }
  }

  let pause;

  // zoomAt keeps the spot under a point of the screen where it is. Resizing
  // thousands of marks is slow, so that waits until the gesture pauses.
  function zoomAt(map, clientX, clientY, factor) {
    const spot = new DOMPoint(clientX, clientY).matrixTransform(map.getScreenCTM().inverse());
    factor = clamp(factor, 1 / view.scale, closest / wholeZoom() / view.scale);
    view.x = spot.x + (view.x - spot.x) / factor;
    view.y = spot.y + (view.y - spot.y) / factor;
    view.scale *= factor;
    move();
    clearTimeout(pause);
    pause = setTimeout(draw, 250);
  }

  function followPointers(map) {
    const pointers = new Map();
    let travelled = 0;
    map.addEventListener("pointerdown", event => {
      pointers.set(event.pointerId, event);
      map.setPointerCapture(event.pointerId);
      travelled = 0;
    });
    map.addEventListener("pointermove", event => {
      const last = pointers.get(event.pointerId);
      if (!last) return;
      pointers.set(event.pointerId, event);
      const other = [...pointers.values()].find(p => p !== event);
      const apart = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
      travelled += apart(event, last);
      if (other) return zoomAt(map, other.clientX, other.clientY, (apart(event, other) + 1) / (apart(last, other) + 1));
      const zoom = wholeZoom() * view.scale;
      view.x -= (event.clientX - last.clientX) / zoom;
      view.y -= (event.clientY - last.clientY) / zoom;
      move();
    });
    for (const type of ["pointerup", "pointercancel"]) map.addEventListener(type, event => pointers.delete(event.pointerId));
    map.addEventListener("click", event => travelled < 8 && choose(map, markNear(event.clientX, event.clientY)));
    map.addEventListener("dblclick", event => zoomAt(map, event.clientX, event.clientY, 2));
    map.addEventListener("wheel", event => {
      if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls the page
      event.preventDefault();
      zoomAt(map, event.clientX, event.clientY, Math.exp(-clamp(event.deltaY, -30, 30) / 100));
    }, { passive: false });
  }

  function pick(chip) {
    const on = chip.getAttribute("aria-pressed") !== "true";
    for (const other of all("[data-pick]", island)) other.setAttribute("aria-pressed", on && other === chip);
    for (const mark of all("[data-key]", island)) mark.classList.toggle("dim", on && mark.dataset.key !== chip.dataset.pick);
  }

  maps.forEach(followPointers);
  for (const chip of all("[data-pick]", island)) chip.addEventListener("click", () => pick(chip));
  for (const button of all("[data-zoom-by]", island)) {
    button.addEventListener("click", () => {
      view.scale *= button.dataset.zoomBy;
      draw();
    });
  }
  island.querySelector(".zoom").hidden = false;
  const drawIfOpen = () => island.open === false || draw();
  addEventListener("resize", drawIfOpen);
  island.addEventListener("toggle", drawIfOpen);
  drawIfOpen();

  return index => {
    const marks = maps.map(map => all(".routers g", map)[index]);
    maps.forEach((map, side) => choose(map, marks[side]));
    const { x, y } = marks[0].getBBox();
    Object.assign(view, { x, y, scale: Math.max(view.scale, 2 / wholeZoom()) });
    draw();
  };
}

const routers = all(".island").flatMap(island => {
  const zoomTo = control(island);
  return all(".routers title", island.querySelector(".map")).map((title, index) =>
    ({ island, name: title.textContent.toLowerCase().split(" · ")[0], show: () => zoomTo(index) }));
});

// find marks a router, and leaves only the islands that have a match in the list.
function find(query) {
  const matches = query ? routers.filter(router => router.name.includes(query)) : [];
  const found = matches.find(router => router.name === query) ?? matches[0];
  const islands = new Set(matches.map(router => router.island));
  for (const island of all(".island")) island.hidden = islands.size > 0 && !islands.has(island);
  for (const map of all(".map:has(.chosen)")) choose(map, null);
  search.querySelector("span").textContent = query && !found ? "No router has that name." : "";
  if (!found) return;
  found.island.open = true;
  found.show();
}

const search = document.querySelector(".search");
if (search) {
  search.hidden = false;
  search.addEventListener("input", event => find(event.target.value.trim().toLowerCase()));
}

// A link such as report.html#island-3 opens that island. The browser's own toggle event
// may come after the page has loaded, and until then the maps would have no names.
function openLinked() {
  const island = document.getElementById(location.hash.slice(1));
  if (!island?.matches("details")) return;
  island.open = true;
  island.dispatchEvent(new Event("toggle"));
}
addEventListener("hashchange", openLinked);
openLinked();
