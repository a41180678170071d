// The browser half of viewer.py. It paints on plain canvases, so it needs no WebGL, and it makes
// its own controls, so none is ever shown dead. Names are only ever set as text.
(() => {
  /**
   * @typedef {{title: string, kind: string, label: string, limits: number[], spacing: number | null,
   *   frames: number, levels: Uint8Array, dotFrames: number, dots: Int8Array,
   *   canvas: HTMLCanvasElement}} Panel
   * @typedef {{name: string, sites: number[][], turn: number[], panels: Panel[]}} Scene
   * @typedef {{points: Int16Array, faces: Uint32Array, radius: number, step: number, start: number,
   *   labels: Record<string, number[]>, palettes: Record<string, number[]>, scenes: Scene[]}} Data
   * @typedef {(point: number[]) => number[]} Projection
   * @typedef {ReturnType<typeof rasterise>} Raster
   */
  if (customElements.get("ecgipf-viewer")) return;
  const UNKNOWN = 255, GREY = 204, NEAR_WALL_MM = 7, DARK = 70;
  /** @type {Record<string, number[]>} */
  const ARROWS = { ArrowLeft: [0.2, 0], ArrowRight: [-0.2, 0], ArrowUp: [0, -0.2], ArrowDown: [0, 0.2] };
  const STYLE = `
    :host { display: block; margin: 0.5em 0; font: 14px system-ui, sans-serif; }
    .frame { color: var(--pst-color-text-base, inherit); border-radius: 6px; padding: 8px;
      background: var(--pst-color-background, transparent); border: 1px solid #8885; }
    .controls, .panels { display: flex; flex-wrap: wrap; gap: 8px; justify-content: center; }
    .controls { align-items: center; margin-bottom: 6px; }
    input { flex: 1 1 120px; min-width: 0; } output { min-width: 4em; }
    select, button { font: inherit; padding: 4px 8px; max-width: 100%; }
    figure:nth-child(3):last-child { max-width: min(360px, 50%); }
    figure { flex: 1 1 130px; max-width: 360px; margin: 0; text-align: center; min-width: 0; }
    /* The rim, in the text's colour, parts dark tissue from a dark page and pale from a pale one. */
    canvas { width: 100%; cursor: grab; touch-action: pan-y; filter: drop-shadow(0 0 0.7px); }
    .bar { height: 8px; margin: 0 10%; outline: 1px solid #8886; }
    small { display: block; text-align: center; font-size: 12px; }
    .scale { position: relative; height: 19px; margin: 0 10%; font-size: 11px; }
    .scale span { position: absolute; translate: -50%; padding-top: 4px; white-space: nowrap;
      background: linear-gradient(currentColor, currentColor) top / 1px 4px no-repeat; }
    .panels + small { margin-top: 6px; }
    [hidden] { display: none; }`;

  /**
   * @template {keyof HTMLElementTagNameMap} Tag
   * @param {Node} parent
   * @param {Tag} tag
   * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
   * @returns {HTMLElementTagNameMap[Tag]}
   */
  function add(parent, tag, properties = {}) {
    return parent.appendChild(Object.assign(document.createElement(tag), properties));
  }

  /** @param {string} text Gzip in base 64. */
  function unpack(text) {
    const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
    return new Response(stream).arrayBuffer();
  }

  /**
   * The darkest colours, made paler in their order: a dark page would swallow them and their shading.
   * @param {number[]} palette
   */
  function lifted(palette) {
    return palette.map((channel, at) => {
      const [red, green, blue] = palette.slice(at - at % 3, at - at % 3 + 3);
      return Math.round(channel + 0.7 * Math.max(0, DARK - 0.3 * red - 0.6 * green - 0.1 * blue));
    });
  }

  /**
   * @param {string} json
   * @returns {Promise<Data>}
   */
  async function read(json) {
    const data = JSON.parse(json);
    data.points = new Int16Array(await unpack(data.points));
    data.faces = new Uint32Array(await unpack(data.faces));
    for (const kind in data.palettes) data.palettes[kind] = lifted(data.palettes[kind]);
    for (const scene of data.scenes)
      for (const panel of scene.panels) {
        panel.levels = new Uint8Array(await unpack(panel.levels));
        panel.dots = new Int8Array(await unpack(panel.dots));
      }
    return data;
  }

  /**
   * @param {number[]} turn
   * @param {number} size
   * @returns {Projection} From a point within the unit ball to [column, row, nearness] in pixels.
   */
  function camera([yaw, pitch], size) {
    const [c, s, cp, sp] = [Math.cos(yaw), Math.sin(yaw), Math.cos(pitch), Math.sin(pitch)];
    return ([x, y, z]) => {
      const forward = s * x - c * y, half = size / 2;
      return [half * (1 + c * x + s * y), half * (1 + sp * forward - cp * z), half * (cp * forward + sp * z)];
    };
  }

  /**
   * For each pixel: the nearest triangle, the weights of its corners, and its light.
   * @param {Data} data
   * @param {Projection} project
   * @param {number} size
   */
  function rasterise({ points, faces }, project, size) {
    const p = new Float32Array(points.length), normals = new Float32Array(points.length);
    for (let i = 0; i < p.length; i += 3)
      p.set(project([points[i] / 32767, points[i + 1] / 32767, points[i + 2] / 32767]), i);
    const face = new Int32Array(size * size).fill(-1), depth = new Float32Array(size * size).fill(-1e9);
    const weights = new Float32Array(3 * size * size), light = new Float32Array(p.length / 3);
    for (let f = 0; f < faces.length; f += 3) {
      const a = 3 * faces[f], b = 3 * faces[f + 1], c = 3 * faces[f + 2];
      const ux = p[b] - p[a], uy = p[b + 1] - p[a + 1], uz = p[b + 2] - p[a + 2];
      const vx = p[c] - p[a], vy = p[c + 1] - p[a + 1], vz = p[c + 2] - p[a + 2];
      const area = ux * vy - uy * vx;
      for (const n of [a, b, c]) {
        normals[n] += uy * vz - uz * vy; normals[n + 1] += uz * vx - ux * vz; normals[n + 2] += area;
      }
      const right = Math.max(p[a], p[b], p[c]), bottom = Math.max(p[a + 1], p[b + 1], p[c + 1]);
      for (let y = Math.ceil(Math.min(p[a + 1], p[b + 1], p[c + 1])); y <= bottom; y++)
        for (let x = Math.ceil(Math.min(p[a], p[b], p[c])); x <= right; x++) {
          const dx = x - p[a], dy = y - p[a + 1], at = y * size + x;
          const u = (dx * vy - dy * vx) / area, v = (ux * dy - uy * dx) / area;
          const nearness = p[a + 2] + u * uz + v * vz;
          if (!(u >= -1e-4 && v >= -1e-4 && u + v <= 1.0001 && nearness > depth[at])) continue;
          depth[at] = nearness; face[at] = f;
          weights[3 * at] = 1 - u - v; weights[3 * at + 1] = u; weights[3 * at + 2] = v;
        }
    }
    for (let n = 0; n < light.length; n++) {
      const x = normals[3 * n], y = normals[3 * n + 1], z = normals[3 * n + 2];
      light[n] = 0.6 + 0.42 * Math.abs(0.9 * z - 0.25 * x - 0.35 * y) / (Math.hypot(x, y, z) || 1);
    }
    /** @type {(nodal: Float32Array, at: number) => number} */
    const sample = (nodal, at) => {
      const f = face[at];
      return weights[3 * at] * nodal[faces[f]] + weights[3 * at + 1] * nodal[faces[f + 1]]
        + weights[3 * at + 2] * nodal[faces[f + 2]];
    };
    return { face, depth, sample, light, project, size };
  }

  /** @param {Panel} panel */
  const fillsIn = (panel) => panel.kind === "activation" && panel.frames === 1;

  /** @param {Panel} panel */
  const penOf = (panel) => /** @type {CanvasRenderingContext2D} */ (panel.canvas.getContext("2d"));

  /**
   * @param {Panel} panel
   * @param {Raster} raster
   * @param {number[]} palette
   * @param {number} frame
   * @param {number} time
   */
  function paint(panel, raster, palette, frame, time) {
    const { face, sample, light, size } = raster, [low, high] = panel.limits;
    const nodes = panel.levels.length / panel.frames, first = Math.min(frame, panel.frames - 1) * nodes;
    const levels = Float32Array.from(panel.levels.subarray(first, first + nodes), (l) => l === UNKNOWN ? NaN : l);
    const image = new ImageData(size, size), band = new Float32Array(size * size).fill(NaN);
    for (let at = 0; at < face.length; at++) {
      if (face[at] < 0) continue;
      const level = sample(levels, at), value = low + level * (high - low) / 254;
      const known = !Number.isNaN(level) && !(fillsIn(panel) && value > time + 1e-3);
      let shade = sample(light, at);
      if (known && panel.spacing) {
        band[at] = Math.floor(value / panel.spacing + 1e-3);
        if (Math.abs(band[at] - band[at - 1]) > 0 || Math.abs(band[at] - band[at - size]) > 0) shade *= 0.55;
      }
      const colour = 3 * Math.max(0, Math.min(254, Math.round(level)));
      for (let k = 0; k < 3; k++) image.data[4 * at + k] = shade * (known ? palette[colour + k] : GREY);
      image.data[4 * at + 3] = 255;
    }
    panel.canvas.width = panel.canvas.height = size;
    penOf(panel).putImageData(image, 0, 0);
  }

  /**
   * Where a point shows, and whether more than `wall` pixels of heart lie in front of it.
   * @param {Raster} raster
   * @param {number[]} position
   * @param {number} wall
   */
  function locate({ project, depth, size }, position, wall) {
    const [x, y, nearness] = project(position);
    return { x, y, hidden: depth[Math.round(y) * size + Math.round(x)] > nearness + wall };
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {ReturnType<typeof locate>} place
   * @param {number} radius
   * @param {string} colour
   * @param {boolean} ringIfHidden
   */
  function mark(pen, { x, y, hidden }, radius, colour, ringIfHidden) {
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    Object.assign(pen, { fillStyle: colour, strokeStyle: "white", globalAlpha: hidden ? 0.3 : 1 });
    if (!(hidden && ringIfHidden)) pen.fill();
    if (ringIfHidden) pen.stroke();
  }

  /**
   * A name, 11 CSS pixels tall and kept within the canvas. Its halo suits either theme.
   * @param {CanvasRenderingContext2D} pen
   * @param {ReturnType<typeof locate>} place
   * @param {string} name
   */
  function write(pen, { x, y, hidden }, name) {
    if (hidden) return;
    const { width, clientWidth } = pen.canvas, tall = 11 * width / (clientWidth || 300);
    Object.assign(pen, {
      font: `600 ${tall}px system-ui, sans-serif`, textAlign: "center", textBaseline: "middle",
      fillStyle: "#222", strokeStyle: "white", lineWidth: tall / 4, lineJoin: "round", globalAlpha: 1,
    });
    const [column, row] = [[x, pen.measureText(name).width / 2 + 3], [y, 0.7 * tall]]
      .map(([at, margin]) => Math.max(margin, Math.min(width - margin, at)));
    pen.strokeText(name, column, row);
    pen.fillText(name, column, row);
  }

  /**
   * Two to five round numbers between the limits.
   * @param {number[]} limits
   */
  function roundTicks([low, high]) {
    const least = (high - low) / 4.99, decade = 10 ** Math.floor(Math.log10(least));
    const step = decade * ([1, 2, 5].find((factor) => factor * decade >= least) ?? 10);
    const first = Math.ceil(low / step - 1e-9), length = Math.floor(high / step + 1e-9) - first + 1;
    return Array.from({ length }, (_, k) => Number(((first + k) * step).toPrecision(12)));
  }

  /**
   * @param {HTMLElement} figure
   * @param {Panel} panel
   * @param {number[]} palette
   */
  function addColourBar(figure, { limits, label }, palette) {
    const stops = Array.from({ length: 12 }, (_, k) => `rgb(${palette.slice(69 * k, 69 * k + 3)})`);
    add(figure, "div", { className: "bar" }).style.background = `linear-gradient(90deg, ${stops})`;
    const scale = add(figure, "div", { className: "scale" }), [low, high] = limits;
    const ticks = roundTicks(limits);
    // Long numbers would run into each other on a phone.
    for (const tick of ticks.filter((_, k) => ticks.join("").length < 18 || k % 2 === 0)) {
      const number = add(scale, "span", { textContent: `${tick}`.replace("-", "−") });
      number.style.left = `${100 * (tick - low) / (high - low)}%`;
    }
    add(figure, "small", { textContent: label });
  }

  class Display {
    /** @type {Raster | null} */
    raster = null;
    timer = 0;

    /**
     * @param {ShadowRoot} root
     * @param {Data} data
     */
    constructor(root, data) {
      this.data = data;
      this.scene = data.scenes[0];
      this.angles = this.scene.turn;
      add(root, "style", { textContent: STYLE });
      const frame = add(root, "div", { className: "frame" });
      const controls = add(frame, "div", { className: "controls" });
      this.menu = add(controls, "select", { hidden: data.scenes.length < 2, ariaLabel: "Scene" });
      for (const scene of data.scenes) add(this.menu, "option", { textContent: scene.name });
      this.button = add(controls, "button", { textContent: "Play", onclick: () => this.play(!this.timer) });
      this.slider = add(controls, "input", { type: "range", ariaLabel: "Time", oninput: () => this.draw() });
      this.clock = add(controls, "output");
      this.panels = add(frame, "div", { className: "panels" });
      add(frame, "small", { textContent: "Drag a heart to turn it. For research and teaching, not diagnosis." });
      this.menu.onchange = () => this.showScene(this.slider.value === this.slider.max);
      this.showScene(true);
    }

    /** @param {boolean} setTime */
    showScene(setTime) {
      const { scenes, palettes, step, start } = this.data, scene = scenes[this.menu.selectedIndex];
      // Between scenes that face the same way, the reader's own turn is kept.
      if (`${scene.turn}` !== `${this.scene.turn}`) [this.angles, this.raster] = [scene.turn, null];
      this.scene = scene;
      const film = Math.max(...scene.panels.map((panel) => panel.frames - 1));
      const ends = scene.panels.filter(fillsIn).map((panel) => Math.ceil((panel.limits[1] - start) / step));
      const last = Math.max(film, ...ends);
      this.slider.max = `${last}`;
      if (setTime) this.slider.valueAsNumber = film ? Math.round(0.35 * last) : last;
      for (const control of [this.slider, this.button, this.clock]) control.hidden = !last;
      this.panels.replaceChildren();
      for (const panel of scene.panels) {
        const figure = add(this.panels, "figure");
        add(figure, "figcaption", { textContent: panel.title });
        panel.canvas = add(figure, "canvas", { tabIndex: 0, role: "img", ariaLabel: `${panel.title}: ${panel.label}` });
        this.listen(panel.canvas);
        addColourBar(figure, panel, palettes[panel.kind]);
      }
      this.draw();
    }

    /** @param {HTMLCanvasElement} canvas */
    listen(canvas) {
      /** @type {PointerEvent | null} */
      let last = null;
      canvas.onpointerdown = (event) => { last = event; canvas.setPointerCapture(event.pointerId); };
      canvas.onpointerup = canvas.onpointercancel = () => { last = null; };
      canvas.onpointermove = (event) => {
        if (!last) return;
        this.turn([(last.clientX - event.clientX) / 90, (event.clientY - last.clientY) / 90]);
        last = event;
      };
      canvas.onkeydown = (event) => {
        const by = ARROWS[event.key];
        if (by) { event.preventDefault(); this.turn(by); }
      };
    }

    /** @param {number[]} by */
    turn([yaw, pitch]) {
      const [oldYaw, oldPitch] = this.angles;
      this.angles = [oldYaw + yaw, Math.max(-1.57, Math.min(1.57, oldPitch + pitch))];
      if (this.raster) requestAnimationFrame(() => this.draw());
      this.raster = null;
    }

    /** @param {boolean} on */
    play(on) {
      clearInterval(this.timer);
      this.button.textContent = on ? "Pause" : "Play";
      const advance = () => {
        this.slider.valueAsNumber = (this.slider.valueAsNumber + 1) % (Number(this.slider.max) + 1);
        this.draw();
      };
      this.timer = on ? setInterval(advance, 60 * this.data.step) : 0;
    }

    draw() {
      const { palettes, labels, step, start, radius } = this.data, size = devicePixelRatio > 1 ? 520 : 400;
      const frame = this.slider.valueAsNumber, time = start + frame * step;
      const wall = NEAR_WALL_MM / radius * size / 2;
      const raster = this.raster ??= rasterise(this.data, camera(this.angles, size), size);
      this.clock.textContent = `${Number(time.toFixed(1))} ms`;
      for (const panel of this.scene.panels) {
        paint(panel, raster, palettes[panel.kind], frame, time);
        const pen = penOf(panel);
        const length = panel.dots.length / panel.dotFrames, first = length * Math.min(frame, panel.dotFrames - 1);
        for (let at = first; at < first + length; at += 3) {
          const position = Array.from(panel.dots.subarray(at, at + 3), (x) => x / 127);
          mark(pen, locate(raster, position, wall), size / 150, "#00e5b0", false);
        }
        for (const site of this.scene.sites) mark(pen, locate(raster, site, wall), size / 65, "black", true);
        for (const [name, position] of Object.entries(labels)) write(pen, locate(raster, position, wall), name);
      }
    }
  }

  customElements.define("ecgipf-viewer", class extends HTMLElement {
    async connectedCallback() {
      if (this.reading) return;
      this.reading = read(this.dataset.viewer ?? "");
      const data = await this.reading;
      this.display = new Display(this.attachShadow({ mode: "open" }), data);
      // The book's theme would take an arrow key to mean the next chapter.
      this.onkeydown = (event) => { if (event.key in ARROWS) event.stopPropagation(); };
      this.dataset.ready = "yes";
    }

    disconnectedCallback() { this.display?.play(false); }
  });
})();
