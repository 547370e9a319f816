// The true and the decoded audio of every stem always play together, from one
// clock, and switching only changes their gains. So it never loses its place.

const gainsFor = { true: [1, 0], decoded: [0, 1], error: [-1, 1] };
const fadeSeconds = 0.003; // a time constant: short, but without a click

let context; // made on the first click, as browsers require
let sounding; // the one player that is playing

class Player {
  constructor(root) {
    this.root = root;
    this.song = JSON.parse(root.querySelector("script").textContent);
    this.version = this.song.versions[0];
    this.offset = 0; // where playing began, or will
    this.began = null; // the context's time then, or null when paused
    this.voices = [];
    this.requests = 0;
    this.buffers = new Map();

    root.append(document.getElementById("player").content.cloneNode(true));
    this.button = root.querySelector(".play");
    this.button.onclick = () => (sounding === this ? this.pause() : this.play());
    this.slider = root.querySelector(".position");
    this.slider.max = this.song.seconds;
    this.slider.oninput = () => this.seek(this.slider.valueAsNumber);
    this.buildMenu(root.querySelector("select"));
    this.stems = this.song.stems.map((stem) => this.buildStem(stem));
    for (const button of root.querySelectorAll(".heads [data-hear]")) {
      button.onclick = () =>
        this.change(() => {
          for (const stem of this.stems) stem.hear = button.dataset.hear;
        });
    }
    const top = Math.max(...this.song.stems.map((stem) => stem.topKHz));
    this.caption = root.querySelector(".caption");
    this.caption.textContent =
      `${this.song.seconds.toFixed(1)} s from ${this.song.start.toFixed(1)} s, without further loss. ` +
      "Click a picture to hear it, or a heading for all stems. " +
      `The pictures span 50 Hz to ${top} kHz on a log scale and 80 dB, all alike. SDRs are of the whole song.`;
    this.showVersion();
    this.update();
    this.showPosition();
  }

  buildMenu(menu) {
    const versions = [...this.song.versions].sort((a, b) => a.order - b.order);
    menu.append(...versions.map((version) => new Option(version.label, "", false, version === this.version)));
    menu.onchange = () => {
      this.version = versions[menu.selectedIndex];
      this.showVersion();
      if (sounding === this) this.play();
    };
  }

  buildStem({ name, picture }) {
    const row = document.getElementById("stem").content.firstElementChild.cloneNode(true);
    const stem = { row, hear: "decoded", mute: false, solo: false };
    row.querySelector(".name").textContent = name;
    showPicture(row, "true", picture);
    for (const flag of ["mute", "solo"]) {
      row.querySelector(`.${flag}`).onclick = () => this.change(() => (stem[flag] = !stem[flag]));
    }
    for (const button of row.querySelectorAll("[data-hear]")) {
      button.onclick = () => this.change(() => (stem.hear = button.dataset.hear));
    }
    this.root.querySelector(".stems").append(row);
    return stem;
  }

  showVersion() {
    this.version.stems.forEach(({ score, picture, error }, i) => {
      const row = this.stems[i].row;
      row.querySelector(".score").textContent = score;
      showPicture(row, "decoded", picture);
      showPicture(row, "error", error);
    });
  }

  change(edit) {
    edit();
    this.update();
  }

  // gains returns those of a stem's true and decoded audio.
  gains(stem) {
    const heard = this.stems.some((other) => other.solo) ? stem.solo : !stem.mute;
    return heard ? gainsFor[stem.hear] : [0, 0];
  }

  // update makes the buttons and the sound follow the stems' state.
  update() {
    for (const stem of this.stems) {
      stem.row.classList.toggle("unheard", !this.gains(stem).some(Boolean));
      press(stem.row.querySelector(".mute"), stem.mute);
      press(stem.row.querySelector(".solo"), stem.solo);
      for (const button of stem.row.querySelectorAll("[data-hear]")) press(button, button.dataset.hear === stem.hear);
    }
    for (const button of this.root.querySelectorAll(".heads [data-hear]")) {
      press(
        button,
        this.stems.every((stem) => stem.hear === button.dataset.hear),
      );
    }
    for (const { stem, side, level } of this.voices) {
      level.gain.setTargetAtTime(this.gains(stem)[side], context.currentTime, fadeSeconds);
    }
  }

  position(time = context?.currentTime) {
    return this.began === null ? this.offset : (this.offset + Math.max(0, time - this.began)) % this.song.seconds;
  }

  load(stem) {
    if (!this.buffers.has(stem)) {
      this.buffers.set(stem, context.decodeAudioData(Uint8Array.from(atob(stem.audio), (c) => c.charCodeAt(0)).buffer));
    }
    return this.buffers.get(stem);
  }

  // play starts the chosen version, in step with whatever was playing here.
  async play() {
    context ??= new AudioContext();
    context.resume();
    if (sounding !== this) sounding?.pause();
    sounding = this;
    this.button.textContent = "Pause";
    const request = ++this.requests;
    let pairs;
    try {
      pairs = await Promise.all(
        this.song.stems.map((stem, i) => Promise.all([this.load(stem), this.load(this.version.stems[i])])),
      );
    } catch (error) {
      this.caption.textContent = `This browser cannot play the FLAC audio: ${error}`;
      this.pause();
      return;
    }
    if (request !== this.requests) return; // overtaken while loading

    const soon = context.currentTime + 0.03; // time enough to start all voices on one sample
    const wasPaused = this.began === null;
    this.offset = this.position(soon);
    this.silence(soon);
    this.began = soon;
    this.voices = pairs.flatMap((pair, i) => pair.map((buffer, side) => this.startVoice(this.stems[i], side, buffer)));
    if (wasPaused) this.follow();
  }

  startVoice(stem, side, buffer) {
    const source = new AudioBufferSourceNode(context, { buffer, loop: true });
    const level = new GainNode(context, { gain: this.gains(stem)[side] });
    source.connect(level).connect(context.destination);
    source.start(this.began, this.offset);
    return { stem, side, source, level };
  }

  silence(time) {
    for (const { source } of this.voices.splice(0)) source.stop(time);
  }

  pause() {
    this.requests++;
    this.offset = this.position();
    this.began = null;
    this.silence(0);
    if (sounding === this) sounding = undefined;
    this.button.textContent = "Play";
  }

  seek(seconds) {
    const playing = sounding === this;
    this.pause();
    this.offset = seconds;
    this.showPosition();
    if (playing) this.play();
  }

  follow() {
    cancelAnimationFrame(this.frame);
    this.showPosition();
    if (this.began !== null) this.frame = requestAnimationFrame(() => this.follow());
  }

  showPosition() {
    const position = this.position();
    this.slider.value = position;
    this.root.querySelector("output").textContent = `${(this.song.start + position).toFixed(1)} s`;
    this.root.style.setProperty("--played", `${(100 * position) / this.song.seconds}%`);
  }
}

function press(button, pressed) {
  button.setAttribute("aria-pressed", pressed);
}

function showPicture(row, hear, jpeg) {
  row.querySelector(`[data-hear="${hear}"] img`).src = `data:image/jpeg;base64,${jpeg}`;
}

for (const root of document.querySelectorAll(".player")) new Player(root);
