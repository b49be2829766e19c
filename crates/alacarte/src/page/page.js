// Shows the data that mod.rs writes. Text from the input reaches the document only as text nodes.

/**
 * @typedef {{label: string, unit: string | null, parts: number[]}} Bar
 * @typedef {[grade: number, landing: number | null, description: number]} Verdict
 * @typedef {[text: number, source: number | null, verdict: Verdict | null]} Instruction
 * @typedef {[name: number, instructions: Instruction[]]} Block
 * @typedef {{name: string, bars: Bar[], versions: Block[][]}} Fn
 *
 * @typedef {object} Page
 * @property {string} title
 * @property {string} subtitle
 * @property {[name: string, meaning: string][]} grades
 * @property {Bar[]} bars
 * @property {Fn[]} functions
 * @property {string[]} texts
 * @property {[title: number, isInline: boolean, items: number[]][]} sections
 * @property {number[][]} descriptions
 *
 * @typedef {{number: number, instruction: Instruction}} Point
 * @typedef {Point | string} Line A string is a block's label.
 */

const SIDES = ["base", "opt"];
/** In pixels, as in page.css. */
const ROW_HEIGHT = 20;

/**
 * A list box that has elements only for the rows in sight, so its length costs nothing.
 * @template Item
 */
class List {
  /** @type {Item[]} */
  items = [];
  chosen = -1;
  /** A second row to point out. */
  marked = -1;

  /**
   * @param {string} id
   * @param {object} behaviour
   * @param {(item: Item) => HTMLElement} behaviour.draw
   * @param {(item: Item) => boolean} behaviour.canChoose
   * @param {(item: Item) => void} behaviour.choose
   * @param {() => void} behaviour.enter
   */
  constructor(id, behaviour) {
    this.box = byId(id);
    this.behaviour = behaviour;
    this.box.addEventListener("scroll", () => this.draw());
    this.box.addEventListener("keydown", (event) => this.onKey(event));
    new ResizeObserver(() => this.draw()).observe(this.box);
  }

  /** @param {Item[]} items */
  fill(items) {
    this.items = items;
    this.chosen = this.marked = -1;
    this.box.scrollTo(0, 0);
    this.draw();
  }

  draw() {
    const first = Math.max(0, Math.floor(this.box.scrollTop / ROW_HEIGHT) - 10);
    const count = Math.ceil(this.box.clientHeight / ROW_HEIGHT) + 20;
    const rows = this.items.slice(first, first + count).map((item, offset) => this.row(item, first + offset));
    const content = element("div", "", ...rows);
    content.role = "presentation";
    content.style.height = `${this.items.length * ROW_HEIGHT}px`;
    this.box.replaceChildren(content);
    this.box.setAttribute("aria-activedescendant", rows[this.chosen - first]?.id ?? "");
  }

  /**
   * @param {Item} item
   * @param {number} index
   */
  row(item, index) {
    const row = this.behaviour.draw(item);
    row.id = `${this.box.id}-${index}`;
    row.role = "option";
    row.ariaSelected = String(index === this.chosen);
    row.ariaPosInSet = String(index + 1);
    row.ariaSetSize = String(this.items.length);
    row.classList.toggle("landing", index === this.marked);
    row.style.top = `${index * ROW_HEIGHT}px`;
    if (this.behaviour.canChoose(item)) row.addEventListener("click", () => this.behaviour.choose(item));
    return row;
  }

  /**
   * Highlights rows, and scrolls to the one that is given. -1 is none.
   * @param {number} chosen
   * @param {number} marked
   */
  highlight(chosen, marked = -1) {
    Object.assign(this, { chosen, marked });
    const top = Math.max(chosen, marked) * ROW_HEIGHT;
    const { scrollTop, clientHeight } = this.box;
    if (top >= 0 && (top < scrollTop || top + ROW_HEIGHT > scrollTop + clientHeight)) {
      this.box.scrollTop = top - clientHeight / 2;
    }
    this.draw();
  }

  /**
   * Chooses the first fitting item from `start` on, and returns whether there is one.
   * @param {number} start
   * @param {number} step
   * @param {(item: Item) => boolean} fits
   */
  seek(start, step, fits = this.behaviour.canChoose) {
    for (let index = start; index in this.items; index += step) {
      if (fits(this.items[index])) {
        this.behaviour.choose(this.items[index]);
        return true;
      }
    }
    return false;
  }

  /** The row from which keys move. */
  get cursor() {
    return Math.max(this.chosen, this.marked);
  }

  /** @param {KeyboardEvent} event */
  onKey(event) {
    const screen = Math.floor(this.box.clientHeight / ROW_HEIGHT);
    /** @type {Record<string, number | undefined>} */
    const distances = { ArrowDown: 1, ArrowUp: -1, PageDown: screen, PageUp: -screen, End: Infinity, Home: -Infinity };
    const distance = distances[event.key];
    if (hasModifier(event)) return;
    if (distance !== undefined) {
      const start = Math.max(0, Math.min(this.items.length - 1, this.cursor + distance));
      if (!this.seek(start, Math.sign(distance))) this.seek(start, -Math.sign(distance));
    } else if (event.key === "Enter") {
      this.behaviour.enter();
    } else {
      return;
    }
    event.preventDefault();
  }
}

/** @type {Page} */
const page = JSON.parse(byId("data").textContent);
const unserved = page.grades.length - 1;
const bySize = page.functions.toSorted((a, b) => size(b.versions[0]) - size(a.versions[0]));
const search = /** @type {HTMLInputElement} */ (byId("search"));
/** @type {Fn | undefined} */
let shown;
/** The side of the last chosen point. */
let activeSide = 0;
/** By side. Keys stop only at points, or at every instruction of a listing that has none. */
const hasPoints = [true, true];

/** @type {List<Fn>} */
const functions = new List("functions", {
  draw: functionRow,
  canChoose: () => true,
  choose: showFunction,
  enter: () => enterListing(activeSide),
});

/** @type {List<Line>[]} */
const listings = SIDES.map(
  (id, side) =>
    new List(id, {
      draw: lineRow,
      canChoose: (line) => (hasPoints[side] ? gradeOf(line) >= 0 : typeof line !== "string"),
      choose: (line) => showPoint(side, /** @type {Point} */ (line)),
      enter: () => enterListing(listings[1 - side].marked >= 0 ? 1 - side : side),
    }),
);

document.title = byId("title").textContent = page.title;
byId("subtitle").textContent = page.subtitle;
byId("legend").append(...page.grades.map(([, meaning], grade) => element("li", "", tag(grade), meaning)));
showBars("program-bars", page.bars);
search.addEventListener("input", filter);
search.addEventListener("keydown", onSearchKey);
addEventListener("keydown", onShortcut);
addEventListener("hashchange", followAddress);
filter();
followAddress();

function filter() {
  const wanted = search.value.trim().toLowerCase();
  functions.fill(bySize.filter((fn) => fn.name.toLowerCase().includes(wanted)));
  functions.highlight(shown ? functions.items.indexOf(shown) : -1);
  byId("matches").textContent = `${functions.items.length} of ${bySize.length} functions`;
}

/** @param {Fn} fn */
function showFunction(fn) {
  shown = fn;
  functions.highlight(functions.items.indexOf(fn));
  byId("function").textContent = byId("function").title = fn.name;
  showBars("function-bars", fn.bars);
  fn.versions.forEach((blocks, side) => {
    byId(`${SIDES[side]}-heading`).textContent = `${SIDES[side]}, ${size(blocks).toLocaleString("en")} instructions`;
    let number = 0;
    const lines = blocks.flatMap(([name, instructions]) => [
      page.texts[name],
      ...instructions.map((instruction) => ({ number: number++, instruction })),
    ]);
    hasPoints[side] = lines.some((line) => gradeOf(line) >= 0);
    listings[side].fill(lines);
  });
  byId("details").replaceChildren(element("p", "", "Choose a coloured point of base or opt."));
  remember(address());
}

/**
 * @param {number} side
 * @param {Point} point
 */
function showPoint(side, { number, instruction: [text, source, verdict] }) {
  activeSide = side;
  const [grade, landing, description] = verdict ?? [null, null, null];
  listings[side].highlight(lineOf(side, number));
  listings[1 - side].highlight(-1, lineOf(1 - side, landing));
  const rows = section(`${SIDES[side]}:${number}`, grade === null ? "" : tag(grade), page.texts[text]);
  if (source !== null) rows.push(...storedSection(source));
  if (landing !== null) {
    const target = /** @type {Point} */ (listings[1 - side].items[lineOf(1 - side, landing)]);
    const link = element("a", "", `${SIDES[1 - side]}:${landing}`);
    link.setAttribute("href", address(1 - side, landing));
    rows.push(...section("Lands at", link, `  ${page.texts[target.instruction[0]]}`));
  }
  if (description !== null) rows.push(...page.descriptions[description].flatMap(storedSection));
  byId("details").replaceChildren(...rows);
  remember(address(side, number));
}

/**
 * Moves the keyboard to a listing: to the row that is pointed out, or else to its first point.
 * @param {number} side
 */
function enterListing(side) {
  const listing = listings[side];
  listing.box.focus();
  if (listing.cursor >= 0) listing.seek(listing.cursor, 1);
  else [listing, listings[1 - side]].find((other) => other.seek(0, 1, (line) => gradeOf(line) >= 0))?.box.focus();
}

/** @param {KeyboardEvent} event */
function onSearchKey(event) {
  if (event.key !== "Enter" && event.key !== "ArrowDown") return;
  event.preventDefault();
  const exact = functions.items.findIndex((fn) => fn.name === search.value.trim());
  if (functions.seek(Math.max(exact, 0), 1)) functions.box.focus();
}

/** @param {KeyboardEvent} event */
function onShortcut(event) {
  if (event.target === search || hasModifier(event)) return;
  /** @type {Record<string, [step: number, leastGrade: number] | undefined>} */
  const jumps = { n: [1, 1], p: [-1, 1], x: [1, unserved] };
  const jump = jumps[event.key];
  if (jump) {
    const [step, leastGrade] = jump;
    const listing = listings.find(({ box }) => box === event.target) ?? listings[activeSide];
    /** @param {Line} line */
    const fits = (line) => gradeOf(line) >= leastGrade;
    const restart = step > 0 ? 0 : listing.items.length - 1;
    if (listing.seek(listing.cursor + step, step, fits) || listing.seek(restart, step, fits)) listing.box.focus();
  } else if (event.key === "/") {
    event.preventDefault();
    search.focus();
    search.select();
  }
}

/**
 * Such as `#function=main&point=opt:17`.
 * @param {number} [side]
 * @param {number} [number]
 */
function address(side, number) {
  const point = side === undefined ? "" : `&point=${SIDES[side]}:${number}`;
  return `#function=${encodeURIComponent(shown?.name ?? "")}${point}`;
}

/** @param {string} fragment */
function remember(fragment) {
  try {
    history.replaceState(null, "", fragment);
  } catch {
    // Browsers refuse this in sandboxed frames, and while a key repeats quickly.
  }
}

function followAddress() {
  const wanted = new URLSearchParams(location.hash.slice(1));
  const fn = bySize.find(({ name }) => name === wanted.get("function")) ?? bySize[0];
  if (fn !== shown) showFunction(fn);
  const [name, number] = (wanted.get("point") ?? "").split(":");
  const side = SIDES.indexOf(name);
  if (side >= 0 && listings[side].seek(lineOf(side, Number(number)), 1)) listings[side].box.focus();
}

/** @param {Fn} fn */
function functionRow(fn) {
  const thumbnail = element("span", "thumbnail", ...fn.bars.map((bar) => stack(bar, false)));
  const count = element("span", "number", String(size(fn.versions[0])));
  const row = element("div", "row", element("span", "name", fn.name), count, thumbnail);
  row.title = fn.name;
  return row;
}

/** @param {Line} line */
function lineRow(line) {
  if (typeof line === "string") return element("div", "row label", `${line}:`);
  const grade = gradeOf(line);
  const number = element("span", "number", String(line.number));
  return element("div", "row", number, grade < 0 ? element("span", "tag") : tag(grade), page.texts[line.instruction[0]]);
}

/**
 * @param {string} id
 * @param {Bar[]} bars
 */
function showBars(id, bars) {
  const cells = bars.flatMap((bar) => {
    const whole = sum(bar.parts);
    const served = percent(1 - bar.parts[unserved] / whole);
    const caption = bar.unit ? `${served} of ${whole.toLocaleString("en")} ${bar.unit}` : served;
    return [element("span", "", bar.label), stack(bar, true), element("span", "", whole > 0 ? caption : "none")];
  });
  byId(id).replaceChildren(...cells);
}

/**
 * @param {Bar} bar
 * @param {boolean} withFigures
 */
function stack({ parts }, withFigures) {
  const whole = sum(parts);
  const segments = parts.flatMap((part, grade) => {
    if (part <= 0) return [];
    const share = part / whole;
    const segment = element("span", `grade-${grade}`, withFigures && share >= 0.1 ? `${Math.round(100 * share)}%` : "");
    segment.style.flexGrow = String(1000 * share);
    segment.title = `${page.grades[grade][0]} ${percent(share)}`;
    return [segment];
  });
  const bar = element("span", "bar", ...segments);
  bar.role = "img";
  bar.ariaLabel = segments.map(({ title }) => title).join(", ");
  return bar;
}

/** @param {number} index */
function storedSection(index) {
  const [title, isInline, items] = page.sections[index];
  return section(page.texts[title], items.map((item) => page.texts[item]).join(isInline ? ", " : "\n"));
}

/**
 * @param {string} title
 * @param {(Node | string)[]} content
 */
function section(title, ...content) {
  return [element("h4", "", title), element("pre", "", ...content)];
}

/** @param {number} grade */
function tag(grade) {
  return element("span", `tag grade-${grade}`, page.grades[grade][0]);
}

/**
 * -1 for a line that has none.
 * @param {Line} line
 */
function gradeOf(line) {
  return typeof line === "string" ? -1 : (line.instruction[2]?.[0] ?? -1);
}

/**
 * @param {number} side
 * @param {number | null} number
 */
function lineOf(side, number) {
  return listings[side].items.findIndex((line) => typeof line !== "string" && line.number === number);
}

/** @param {Block[]} blocks */
function size(blocks) {
  return sum(blocks.map(([, instructions]) => instructions.length));
}

/** @param {number[]} numbers */
function sum(numbers) {
  return numbers.reduce((total, number) => total + number, 0);
}

/**
 * Rounds down, which keeps 100% for when it is true.
 * @param {number} share
 */
function percent(share) {
  return `${Math.floor(share * 10000 + 1e-6) / 100}%`;
}

/** @param {KeyboardEvent} event */
function hasModifier(event) {
  return event.altKey || event.ctrlKey || event.metaKey;
}

/**
 * @param {string} name
 * @param {string} className
 * @param {(Node | string)[]} children
 */
function element(name, className, ...children) {
  const made = document.createElement(name);
  made.className = className;
  made.append(...children);
  return made;
}

/** @param {string} id */
function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}
