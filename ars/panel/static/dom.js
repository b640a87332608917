// Building the page. Text from layouts and feeds only ever goes in as text.

const byId = (id) => document.getElementById(id);

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value != null) element.setAttribute(name, value);
  }
  element.append(...children.flat(Infinity).filter((child) => child !== false && child != null));
  return element;
}

function html(tag, attributes = {}, ...children) {
  return build(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// Gives `parent` these children, changing only what differs, so that focus and clicks survive.
function show(parent, ...children) {
  patch(parent, html("div", {}, children));
}

function patch(old, wanted) {
  const have = [...old.childNodes];
  const want = [...wanted.childNodes];
  want.forEach((node, index) => {
    const there = have[index];
    if (!there) old.append(node);
    else if (!isSameThing(there, node)) {
      const focused = there === document.activeElement;
      there.replaceWith(node);
      if (focused) node.focus?.({ preventScroll: true });
    } else if (node.nodeType === Node.TEXT_NODE) {
      if (there.data !== node.data) there.data = node.data;
    } else {
      for (const name of there.getAttributeNames()) {
        if (name !== "open" && !node.hasAttribute(name)) there.removeAttribute(name);
      }
      for (const { name, value } of node.attributes) {
        if (there.getAttribute(name) !== value) there.setAttribute(name, value);
      }
      patch(there, node);
    }
  });
  have.slice(want.length).forEach((node) => node.remove());
}

// A button is never reused for another train: a click that has begun on it would go to that one.
function isSameThing(one, other) {
  return one.nodeName === other.nodeName && one.dataset?.name === other.dataset?.name;
}

function clock(seconds) {
  const whole = Math.max(Math.floor(seconds), 0);
  return [whole / 3600, (whole / 60) % 60, whole % 60]
    .map((part) => String(Math.floor(part)).padStart(2, "0"))
    .join(":");
}

let noticeTimer;

function notice(text) {
  byId("notice").textContent = text;
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (byId("notice").textContent = ""), 6000);
}
