// Folds, unfolds and searches the fault tree. A gate that several others use can be unfolded under
// each of them, so the page holds places, which are made as they are needed, and not nodes.
"use strict";
(() => {
  const byId = (id) => document.getElementById(id);
  const { nodes, roots, tops, spacing, transfer } = JSON.parse(byId("tree-data").textContent);
  const drawing = byId("drawing");
  const frame = byId("window");
  const MARGIN = 12;
  const SMALLEST_LEGIBLE = 0.75;
  const parents = nodes.map(() => []);
  nodes.forEach((node, index) => new Set(node.inputs).forEach((each) => parents[each].push(index)));

  const newPlace = (node) => ({ node, open: false, inputs: null });
  const forest = roots.map(newPlace);
  const isGate = (place) => nodes[place.node].inputs.length > 0;
  let shown = [];
  let matches = [];
  let current = -1;
  let selected = null;
  let beforeSearch = null;
  let scale = 1;
  let size = [0, 0];

  function unfold(place) {
    place.inputs ??= nodes[place.node].inputs.map(newPlace);
    place.open = true;
  }

  // What hangs side by side from a gate: one input each, or a stack of folded ones.
  function branches(place) {
    const node = nodes[place.node];
    const fixed = node.ordered ? place.inputs.length : node.roles.length;
    const ends = place.inputs.slice(fixed).filter((each) => !each.open);
    const count = Math.min(Math.ceil(ends.length / spacing.stack), spacing.stacks);
    if (count === ends.length) return place.inputs.map((each) => [each]);
    const cut = (part) => Math.ceil((ends.length * part) / count);
    return [
      ...place.inputs.filter((each, at) => at < fixed || each.open).map((each) => [each]),
      ...Array.from({ length: count }, (_, part) => ends.slice(cut(part), cut(part + 1))),
    ];
  }

  // The places that show, each before its inputs, with their widths in columns.
  // There is no recursion here, since real trees can be thousands of gates deep.
  function measure(root) {
    const order = [root];
    for (const place of order) {
      place.branches = place.open ? branches(place) : [];
      for (const branch of place.branches) for (const each of branch) order.push(each);
    }
    for (const place of [...order].reverse()) {
      place.columns = place.branches.reduce((sum, branch) => sum + branch[0].columns, 0) || 1;
    }
    return order;
  }

  const heightOf = (place) => spacing.card + (isGate(place) && !place.open ? spacing.triangle : 0);

  function arrange(order, left, top) {
    Object.assign(order[0], { left, y: top });
    for (const place of order) {
      let x = place.left;
      for (const branch of place.branches) {
        let y = place.y + spacing.card + spacing.drop;
        for (const each of branch) {
          Object.assign(each, { left: x, y });
          y += heightOf(each) + spacing.between;
        }
        x += branch[0].columns * spacing.column;
      }
    }
    for (const place of [...order].reverse()) {
      const [first, last] = [place.branches[0], place.branches.at(-1)];
      place.x = first ? (first[0].x + last[0].x) / 2 : place.left + spacing.column / 2;
    }
  }

  function wires(place) {
    const bus = place.y + spacing.card + spacing.bus;
    const joints = place.branches.map((each) => (each.length > 1 ? each[0].left + spacing.spine : each[0].x));
    let path = `M${place.x} ${place.y + spacing.card}V${bus}`;
    path += `M${Math.min(joints[0], place.x)} ${bus}H${Math.max(joints.at(-1), place.x)}`;
    place.branches.forEach((branch, at) => {
      const drop = branch.length > 1 ? branch.at(-1).y + spacing.box / 2 : branch[0].y;
      path += `M${joints[at]} ${bus}V${drop}`;
      for (const each of branch.length > 1 ? branch : []) {
        path += `M${joints[at]} ${each.y + spacing.box / 2}H${each.x - spacing.width / 2}`;
      }
    });
    const roles = nodes[place.node].roles.map((role, at) => {
      const { x, y } = place.inputs[at];
      return `<text x="${x - 4}" y="${y - 4}" font-size="9.5" text-anchor="end">${role}</text>`;
    });
    return `<path d="${path}" fill="none" stroke="#1c2733"/>${roles.join("")}`;
  }

  // Only numbers and markup that relframe has escaped go in here, and never a name.
  function markup(place, at) {
    let inside = `<g class="node">${nodes[place.node].card}</g>`;
    if (isGate(place)) {
      if (!place.open) inside += `<g transform="translate(0 ${spacing.card})">${transfer}</g>`;
      inside += `<rect class="handle" x="-30" y="${spacing.box + 2}" width="60" rx="4"
        height="${heightOf(place) - spacing.box}" tabindex="0" role="button"
        aria-label="Fold or unfold" aria-expanded="${place.open}"/>`;
    }
    const moved = `<g data-at="${at}" transform="translate(${place.x} ${place.y})">${inside}</g>`;
    return (place.open ? wires(place) : "") + moved;
  }

  function draw() {
    const orders = forest.map(measure);
    const widest = forest.reduce((most, root) => Math.max(most, root.columns), spacing.columns);
    let [x, top, right, bottom] = [0, 0, 0, 0];
    for (const order of orders) {
      const width = order[0].columns * spacing.column;
      if (x + width > widest * spacing.column) [x, top] = [0, bottom + spacing.gap];
      arrange(order, x, top);
      bottom = order.reduce((most, place) => Math.max(most, place.y + heightOf(place)), bottom);
      right = Math.max(right, x + width);
      x += width + spacing.gap;
    }
    shown = orders.flat();
    size = [right + 2 * MARGIN, bottom + 2 * MARGIN];
    drawing.setAttribute("viewBox", `${-MARGIN} ${-MARGIN} ${size.join(" ")}`);
    drawing.innerHTML = shown.map(markup).join("");
    for (const element of drawing.querySelectorAll("[data-at]")) {
      shown[element.dataset.at].element = element;
    }
    resize();
    highlight();
  }

  function resize() {
    drawing.setAttribute("width", size[0] * scale);
    drawing.setAttribute("height", size[1] * scale);
  }

  function highlight() {
    const matching = new Set(matches);
    for (const place of shown) {
      place.element.classList.toggle("match", matching.has(place.node));
      place.element.classList.toggle("selected", place.node === selected);
    }
  }

  function centre(place) {
    frame.scrollLeft = (place.x + MARGIN) * scale - frame.clientWidth / 2;
    frame.scrollTop = (place.y + spacing.card / 2 + MARGIN) * scale - frame.clientHeight / 2;
  }

  // Unfolds each gate once, from the top down, as long as its tree stays within so many columns.
  function unfoldWithin(columns) {
    const seen = new Set();
    foldAll();
    forest.forEach((root, position) => {
      if (position >= tops && position >= 12 && columns < Infinity) return;
      const waiting = [root];
      for (const place of waiting) {
        if (!isGate(place) || (seen.has(place.node) && place !== root)) continue;
        unfold(place);
        const tooLarge = () => measure(root).length > 100 || root.columns > columns;
        if (place !== root && columns < Infinity && tooLarge()) {
          place.open = false;
        } else {
          seen.add(place.node);
          if (nodes[place.node].element) for (const each of place.inputs) waiting.push(each);
        }
      }
    });
  }

  function foldAll() {
    for (const root of forest) Object.assign(root, newPlace(root.node));
  }

  // For each node, the gate above it on a shortest way from a top, or else from another root.
  const above = new Map();
  for (const start of [roots.slice(0, tops), roots.slice(tops)]) {
    const waiting = start.filter((root) => !above.has(root));
    for (const root of waiting) above.set(root, null);
    for (const node of waiting) {
      for (const each of nodes[node].inputs.filter((input) => !above.has(input))) {
        above.set(each, node);
        waiting.push(each);
      }
    }
  }

  function reveal(node) {
    let place = shown.find((each) => each.node === node);
    if (!place) {
      const way = [];
      for (let each = node; each !== null; each = above.get(each)) way.push(each);
      place = forest[roots.indexOf(way.pop())];
      for (const next of way.reverse()) {
        unfold(place);
        place = place.inputs.find((each) => each.node === next);
      }
      draw();
    }
    if (scale < SMALLEST_LEGIBLE) zoom(1);
    select(node);
    centre(place);
  }

  function select(index) {
    const node = nodes[index];
    const made = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
    const first = made("div", ` (${node.kind}) ${[node.description, ...node.facts].filter(Boolean).join(" · ")}`);
    first.prepend(made("b", node.name));
    const second = made("div", node.chance + (parents[index].length ? `${node.chance && ". "}Input of` : ""));
    for (const parent of parents[index]) {
      second.append(" ", Object.assign(made("button", nodes[parent].name), { onclick: () => reveal(parent) }));
    }
    byId("selection").replaceChildren(first, second);
    selected = index;
    highlight();
  }

  // The gate stays where it is on the screen, while the tree moves around it.
  function toggle(place) {
    const before = place.element.getBoundingClientRect();
    if (place.open) place.open = false;
    else unfold(place);
    draw();
    const after = place.element.getBoundingClientRect();
    frame.scrollBy(after.left - before.left, after.top - before.top);
    place.element.querySelector(".handle").focus({ preventScroll: true });
  }

  function zoom(to) {
    const middle = [frame.scrollLeft + frame.clientWidth / 2, frame.scrollTop + frame.clientHeight / 2];
    const ratio = Math.min(to, 2.5) / scale;
    scale *= ratio;
    resize();
    frame.scrollTo(middle[0] * ratio - frame.clientWidth / 2, middle[1] * ratio - frame.clientHeight / 2);
  }

  const fitting = () => Math.min(1, (frame.clientWidth - 2) / size[0]);

  function step(by) {
    const count = matches.length;
    current = count ? (current + by + count) % count : -1;
    const none = byId("search").value.trim() ? "No match" : "";
    byId("matches").textContent = count ? `${current + 1} of ${count}` : none;
    if (count) reveal(matches[current]);
    else highlight();
  }

  byId("search").addEventListener("input", ({ target }) => {
    const wanted = target.value.trim().toLowerCase();
    const holds = (node) => `${node.name}\n${node.description}`.toLowerCase().includes(wanted);
    const isWhole = (index) => nodes[index].name.toLowerCase() === wanted;
    matches = wanted ? [...above.keys()].filter((index) => holds(nodes[index])) : [];
    matches.sort((a, b) => isWhole(b) - isWhole(a));
    current = -1;
    // What was unfolded on the way to an earlier match would only clutter this one.
    if (beforeSearch) restore(beforeSearch);
    beforeSearch = wanted ? (beforeSearch ?? new Set(shown.filter((place) => place.open))) : null;
    step(1);
  });

  function restore(open) {
    const extra = shown.filter((place) => place.open && !open.has(place));
    for (const place of extra) place.open = false;
    if (extra.length) draw();
    centre(forest[0]);
  }

  byId("search").addEventListener("keydown", (event) => {
    if (event.key === "Enter") step(event.shiftKey ? -1 : 1);
  });
  const refolding = (change) => () => {
    beforeSearch = null;
    change();
    draw();
    centre(forest[0]);
  };
  const actions = {
    next: () => step(1),
    previous: () => step(-1),
    unfold: refolding(() => unfoldWithin(Infinity)),
    fold: refolding(() => (foldAll(), forest.slice(0, tops).filter(isGate).forEach(unfold))),
    smaller: () => zoom(Math.max(scale / 1.3, Math.min(fitting(), 0.3))),
    larger: () => zoom(Math.max(scale * 1.3, 0.1)),
    fit: () => zoom(fitting()),
  };
  for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);

  let dragged = 0;
  function activate({ target }) {
    const place = shown[target.closest("[data-at]")?.dataset.at];
    if (!place) return;
    if (target.matches(".handle")) {
      beforeSearch = null;
      toggle(place);
    }
    select(place.node);
  }
  drawing.addEventListener("click", (event) => dragged < 5 && activate(event));
  drawing.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    activate(event);
  });
  frame.addEventListener("pointerdown", () => (dragged = 0));
  drawing.addEventListener("pointermove", (event) => {
    if (event.buttons !== 1 || event.pointerType !== "mouse") return;
    dragged += Math.abs(event.movementX) + Math.abs(event.movementY);
    frame.scrollBy(-event.movementX, -event.movementY);
  });

  byId("viewer").hidden = false;
  unfoldWithin(spacing.columns);
  draw();
  zoom(Math.max(fitting(), SMALLEST_LEGIBLE));
  centre(forest[0]);
})();
