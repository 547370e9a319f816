import { Transport } from "../audio/transport.js";
import { sleep } from "../decode/network.js";
import { errorText, find, onClick, setText, signedText } from "./dom.js";
import { Loop } from "./loop.js";
import * as mediaSession from "./media-session.js";
import { gainsOf, SCALES } from "./mix.js";
import { shortNames } from "./names.js";
import { Saver } from "./saver.js";
import { Slider } from "./slider.js";
import { instantiate } from "./templates.js";
import { Timeline } from "./timeline.js";
import { Track } from "./track.js";
import { drawWaveforms } from "./waveform.js";

/** @import { Output } from "../audio/output.js" */
/** @import { Decoder } from "../decode/decoder.js" */
/** @import { Mix } from "./mix.js" */

/** From so many stems on, the rows are lower. */
const MANY_STEMS = 7;

/** The view of one open song. Each control edits the mix, and the mix is then shown and played. */
export class Mixer {
  /** @type {string | undefined} */
  coverAddress;
  #canStretch = true;
  /** What the element and the system were last told. */
  #told = { playing: false, sounding: false, position: 0 };
  /** @type {unknown} */
  #failure;
  #failureText = "";

  /** @param {Decoder} decoder @param {Output} output @param {Mix} mix @param {(event: string) => void} emit */
  constructor(decoder, output, mix, emit) {
    this.decoder = decoder;
    this.song = decoder.song;
    this.mix = mix;
    this.emit = emit;
    this.names = this.song.stems.map(({ name }) => name);
    this.root = instantiate("mixer");
    this.status = find(this.root, ".status", HTMLElement);
    this.alert = find(this.root, ".alert", HTMLElement);

    this.tracks = shortNames(this.names).map(
      (label, i) => new Track(this.song, i, label, (change) => this.#edit(() => change(this.channels[i]))),
    );
    find(this.root, ".tracks", HTMLElement).append(...this.tracks.map((track) => track.root));
    this.root.classList.toggle("many", this.tracks.length >= MANY_STEMS);
    this.transport = new Transport(decoder, output);
    this.timeline = new Timeline(this.root, this.transport);
    const lanes = this.tracks.map((track) => track.lane);
    this.loop = new Loop(this.root, this.timeline, lanes, (loop) => this.#edit((mix) => Object.assign(mix, { loop })));
    this.speed = this.#slider("Speed", "speed", (speed) => `${speed} %`);
    this.key = this.#slider("Key", "key", (key) => signedText(key, 0));
    this.volume = this.#slider("Volume", "volume", (volume) => `${volume} %`);
    this.saver = new Saver(this.root, this.transport, () => this.refresh());
    this.playButton = onClick(this.root, ".play", () => this.togglePlay());
    onClick(this.root, ".reset", () => this.reset());

    this.transport.onchange = () => this.refresh();
    this.transport.onended = () => emit("ended");
    this.setMix(mix);
    this.#showSong();
    output.hasWorklet.then((has) => has || this.#disableStretching());
    const waveforms = this.tracks.map((track) => track.waveform);
    drawWaveforms(decoder, waveforms, () => this.#spareTime())
      .catch(() => {}) // stems that cannot be decoded are told of where they are played
      .then(() => {
        find(this.root, ".tracks", HTMLElement).removeAttribute("data-drawing");
        this.refresh(); // drawing may have found damage
      });
  }

  get channels() {
    return this.mix.channelsOf(this.names);
  }

  /** Shows and plays a mix. @param {Mix} mix */
  setMix(mix) {
    this.mix = mix;
    const { channels } = this;
    const gains = gainsOf(channels);
    const { speed, key } = this.#canStretch ? mix : { speed: SCALES.speed.rest, key: SCALES.key.rest };
    const loop = this.loop.fitted(mix.loop);
    for (const [i, track] of this.tracks.entries()) track.show(channels[i], gains[i]);
    this.speed.show(speed);
    this.key.show(key);
    this.volume.show(mix.volume);
    this.loop.show(loop);
    const frameOf = (/** @type {number} */ time) => Math.round(time * this.song.sampleRate);
    this.transport.set({
      gains,
      pans: channels.map(({ pan }) => pan),
      volume: (mix.volume / 100) ** 2, // half way sounds about half as loud
      speed: speed / 100,
      key,
      loop: loop && { start: frameOf(loop.start), end: frameOf(loop.end) },
    });
  }

  togglePlay() {
    this.saver.failure = "";
    if (this.transport.playing) this.transport.pause();
    else this.transport.play();
  }

  reset() {
    this.#edit((mix) => mix.resetChannels());
  }

  refresh() {
    if (this.decoder.network.signal.aborted) return;
    const { playing, sounding, position, failure } = this.transport;
    this.timeline.update();
    this.playButton.classList.toggle("playing", playing);
    setText(find(this.playButton, "span", HTMLElement), playing ? "Pause" : "Play");
    setText(this.status, this.#statusText());
    if (failure !== this.#failure)
      this.#failureText = failure ? `The stems cannot be decoded here. ${errorText(failure)}` : "";
    this.#failure = failure;
    setText(this.alert, this.saver.failure || this.#failureText || this.song.damage);

    const told = this.#told;
    if (
      playing === told.playing &&
      sounding === told.sounding &&
      Math.abs(position - told.position) < this.song.sampleRate
    )
      return;
    this.#told = { playing, sounding, position };
    mediaSession.report(this, playing && !told.playing);
    if (playing !== told.playing) this.emit(playing ? "play" : "pause");
  }

  close() {
    this.transport.close();
    this.timeline.close();
    mediaSession.release(this);
    if (this.coverAddress) URL.revokeObjectURL(this.coverAddress);
  }

  #statusText() {
    const { playing, sounding, hasStems, failure, output } = this.transport;
    const { trouble } = this.decoder.network;
    if (trouble) return `${trouble} Trying again…`;
    if (playing && output.context.state !== "running") return "Waiting for the browser to allow sound…";
    if (failure) return "";
    if (playing && !sounding && (!hasStems || this.transport.isHungry)) return "Waiting for the stems…";
    return hasStems ? "" : "Decoding the stems…";
  }

  /** @param {(mix: Mix) => void} change */
  #edit(change) {
    change(this.mix);
    this.saver.failure = "";
    this.setMix(this.mix);
    this.emit("mixchange");
  }

  /** @param {string} label @param {"speed" | "key" | "volume"} name @param {(value: number) => string} text */
  #slider(label, name, text) {
    const moved = (/** @type {number} */ value) => this.#edit((mix) => Object.assign(mix, { [name]: value }));
    return new Slider(find(this.root, `.${name}`, HTMLElement), label, SCALES[name], text, moved);
  }

  #disableStretching() {
    if (this.decoder.network.signal.aborted) return;
    this.#canStretch = false;
    this.speed.disable();
    this.key.disable();
    find(this.root, ".note", HTMLElement).textContent = isSecureContext
      ? "Speed and key need an audio worklet, which this page or browser does not allow."
      : "Speed and key need a secure page: an address with https, or localhost.";
    this.setMix(this.mix);
  }

  async #showSong() {
    const { title, artist, coverType, stems } = this.song;
    find(this.root, ".title", HTMLElement).textContent = title;
    find(this.root, ".artist", HTMLElement).textContent =
      artist || `${stems.length} stem${stems.length > 1 ? "s" : ""}`;
    const cover = coverType && (await this.decoder.cover().catch(() => {}));
    if (!cover || this.decoder.network.signal.aborted) return;
    this.coverAddress = URL.createObjectURL(cover);
    const image = Object.assign(new Image(), { src: this.coverAddress, alt: "Cover" });
    image.onload = () => find(this.root, ".cover", HTMLElement).replaceChildren(image);
  }

  /** Waits until neither playing nor saving needs the processor. */
  async #spareTime() {
    await this.saver.idle;
    const { signal } = this.decoder.network;
    while (this.transport.isHungry && !signal.aborted) await sleep(50);
    signal.throwIfAborted();
    return this.transport.position;
  }
}
