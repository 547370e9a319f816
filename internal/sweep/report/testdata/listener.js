// Uses the report as a listener would, and logs "ok: ..." for each check that holds.
// The first stem is in the left channel alone, and the second in the right. At
// time t the truth has the value 0.1 + 0.005 t, and the version of r kbps 0.3 r more.

const taps = [];
const connect = AudioNode.prototype.connect;
let splitter;
AudioNode.prototype.connect = function (target) {
  if (target instanceof AudioDestinationNode) {
    if (!splitter) {
      splitter = new ChannelSplitterNode(target.context, { numberOfOutputs: 2 });
      for (const channel of [0, 1]) {
        taps[channel] = new AnalyserNode(target.context, { fftSize: 32 });
        connect.call(splitter, taps[channel], channel);
      }
    }
    connect.call(this, splitter);
  }
  return connect.call(this, target);
};

const sleep = (ms) => new Promise((wake) => setTimeout(wake, ms));

// heard returns what a channel carries now, and for a stem its position.
function heard(channel) {
  const samples = new Float32Array(32);
  taps[channel]?.getFloatTimeDomainData(samples);
  const value = samples[31];
  const steady = Math.abs(samples[0] - value) < 1e-4;
  if (steady && Math.abs(value) < 1e-4) return { what: "silence" };
  if (steady && Math.abs(value - 0.3) < 1e-4) return { what: "error" };
  const rate = Math.floor((value - 0.1) / 0.3);
  return { what: steady ? ["true", "1 kbps", "2 kbps"][rate] : "a fade", at: (value - 0.1 - 0.3 * rate) / 0.005 };
}

function check(name, holds) {
  if (!holds) throw new Error(`failed: ${name}; hearing ${JSON.stringify([heard(0), heard(1)])}`);
  console.log(`ok: ${name}`);
}

async function expect(name, left, right, from = 0) {
  let both;
  const met = () => {
    both = [heard(0), heard(1)];
    return both[0].what === left && both[1].what === right && !(both[0].at < from);
  };
  for (let tries = 0; tries < 400 && !met(); tries++) await sleep(50);
  await sleep(100); // past the fade
  check(name, met());
  return both;
}

// origin returns the clock's time at which the passage began, which no switch may move.
async function origin() {
  const times = [];
  for (let i = 0; i < 9; i++, await sleep(20)) times.push(taps[0].context.currentTime - heard(0).at);
  return times.sort((a, b) => a - b)[4];
}

async function run() {
  const texts = (selector) => [...document.querySelectorAll(selector)].map((node) => node.textContent).join("|");
  check("songs' names are text", texts("summary .name") === "<b>x|=1+1");
  check("stems' names are text", texts("details:first-of-type .stem .name") === "<i>left|</script" + ">");
  check("errors are text", texts(".problems li") === "<u>bad: <img src=x>" && !document.querySelector("b, i, u"));
  check(
    "nothing comes from outside",
    [...document.querySelectorAll("[src], [href]")].every((node) => (node.src ?? node.href).startsWith("data:")),
  );
  for (const image of document.images) image.loading = "eager";
  await Promise.all([...document.images].map((image) => image.decode()));
  check("plots and spectrograms load", document.images.length === 2 + 2 * (1 + 2 * 3));

  const [player, other] = document.querySelectorAll(".player");
  const click = (stem, selector) => player.querySelectorAll(".stems .stem")[stem].querySelector(selector).click();
  const set = (selector, property, value, event) => {
    player.querySelector(selector)[property] = value;
    player.querySelector(selector).dispatchEvent(new Event(event));
  };
  player.querySelector(".play").click();
  await expect("it plays the decoded stems", "1 kbps", "1 kbps", 1);
  const began = await origin();

  click(0, '[data-hear="true"]');
  const [left, right] = await expect("one stem switches to the truth", "true", "1 kbps");
  check("in step with the other", Math.abs(left.at - right.at) < 0.05);
  check("at the same position", Math.abs((await origin()) - began) < 0.05);
  click(0, '[data-hear="error"]');
  await expect("the error is decoded less true", "error", "1 kbps");
  player.querySelector('.heads [data-hear="decoded"]').click();
  set("select", "selectedIndex", 1, "change");
  await expect("another version plays", "2 kbps", "2 kbps");
  // A busy machine may start the new voices late, but never back at the beginning.
  check("from the same position", Math.abs((await origin()) - began) < 0.5);

  click(0, ".mute");
  await expect("mute", "silence", "2 kbps");
  click(0, ".mute");
  click(0, ".solo");
  await expect("solo", "2 kbps", "silence");
  click(0, ".solo");
  set(".position", "value", 25, "input");
  await expect("seek", "2 kbps", "2 kbps", 25);
  player.querySelector(".play").click();
  await expect("pause", "silence", "silence");
  player.querySelector(".play").click();
  check("it goes on from where it paused", (await expect("play again", "2 kbps", "2 kbps"))[0].at > 25);
  other.querySelector(".play").click();
  await expect("one song plays at a time", "1 kbps", "1 kbps");
}

run().then(
  () => console.log("finished"),
  (error) => console.log(error.message),
);
