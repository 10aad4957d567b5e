"use strict";
// Names come from users' tables, so text enters the page only as text nodes, never as HTML.

function fill(node, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) node.addEventListener(key.slice(2), value);
    else if (value !== false) node.setAttribute(key, value);
  }
  node.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

function el(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// Text that keeps its own direction inside a sentence of the other.
const isolated = (text) => el("bdi", {}, text);

const say = (phrase) => ATLAS.words[phrase] || phrase;

function figure(value) {
  return Math.abs(value) >= 100 ? value.toFixed(0) : String(Number(value.toPrecision(3)));
}

const caption = (layer) => [layer.title, layer.units && [" (", isolated(layer.units), ")"]];
