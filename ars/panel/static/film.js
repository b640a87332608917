// A replay's pictures: the value of each key at any second. film.py writes them.

async function unpack(text) {
  const raw = atob(text);
  const bytes = new Uint8Array(raw.length);
  for (let index = 0; index < raw.length; index++) bytes[index] = raw.charCodeAt(index);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

class Film {
  #values;
  #keys = new Map();

  constructor({ values, keys }) {
    this.#values = values;
    for (const [key, [steps, changes]] of Object.entries(keys)) {
      let time = 0;
      this.#keys.set(key, { times: steps.map((step) => (time += step)), changes });
    }
  }

  at(second) {
    const frame = new Map();
    for (const [key, { times, changes }] of this.#keys) {
      let [low, high] = [0, times.length];
      while (low < high) {
        const middle = (low + high) >> 1;
        if (times[middle] <= second) low = middle + 1;
        else high = middle;
      }
      if (low && changes[low - 1]) frame.set(key, this.#values[changes[low - 1]]);
    }
    return frame;
  }
}
