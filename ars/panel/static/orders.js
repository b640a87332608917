// Asking the daemon, and giving it orders. Every order is previewed first.

// With no answer for this long, in milliseconds, the picture is no longer taken for live.
const PATIENCE = 2000;

class Refused extends Error {
  constructor(status, text) {
    super(text);
    this.status = status;
  }
}

async function ask(path, body) {
  const token = sessionStorage.getItem("token");
  const response = await fetch(`page/${path}`, {
    method: body === undefined ? "GET" : "POST",
    headers: {
      "X-ARS-Panel": "1",
      "Content-Type": "application/json",
      ...(token && { Authorization: `Bearer ${token}` }),
    },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(5 * PATIENCE),
  });
  const answer = await response.json();
  if (!response.ok) throw new Refused(response.status, answer.error);
  return answer;
}

class Orders {
  #order = null;
  #allowed = false;
  // Why no order can be given just now, if none can.
  #barred = "";

  constructor() {
    document.addEventListener("click", ({ target }) => {
      const order = target.closest("[data-order]")?.dataset.order;
      if (order) this.#preview(JSON.parse(order));
    });
    byId("typed").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#preview(event.target.elements.order.value);
    });
    byId("confirm").addEventListener("click", () => this.#give());
  }

  bar(why) {
    if (why === this.#barred) return;
    this.#barred = why;
    this.#offer(why);
  }

  #offer(refusal) {
    byId("refusal").textContent = refusal;
    byId("confirm").disabled = !this.#allowed || this.#barred !== "";
  }

  async #preview(order) {
    try {
      const { allowed, card } = await ask("preview", order);
      this.#order = order;
      this.#allowed = allowed;
      show(byId("outcome"), cardOf(card));
      this.#offer(this.#barred);
      byId("preview").showModal();
    } catch (error) {
      notice(error instanceof Refused ? error.message : "The daemon did not answer");
    }
  }

  async #give() {
    this.#allowed = false;
    this.#offer("");
    try {
      notice((await ask("order", this.#order)).taken);
      byId("typed").reset();
      byId("preview").close();
    } catch (error) {
      const unknown = "The daemon did not answer, so the order may or may not have been taken.";
      this.#offer(error instanceof Refused ? error.message : unknown);
    }
  }
}
