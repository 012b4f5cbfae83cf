// Talks to the server's plain routes.

import { find } from "./dom.js";

/** @type {string} The path under which every page lies, with a slash at each end. */
const PREFIX = JSON.parse(find("#_dash-config").textContent).requests_pathname_prefix;

/** A route's path on this server. @param {string} route */
export const pathOf = (route) => PREFIX + route.slice(1);

/** @param {string} path */
export const routeOf = (path) => `/${path.slice(PREFIX.length)}`;

/**
 * The server's answer, as parsed JSON or a Blob. Otherwise it throws an Error with a sentence for the user.
 * @param {string} route
 * @param {BodyInit} body
 * @param {string} type
 * @param {AbortSignal} [signal]
 * @returns {Promise<any>}
 */
export async function post(route, body, type, signal) {
  const request = { method: "POST", body, signal, headers: { "Content-Type": type } };
  const response = await fetch(pathOf(route), request).catch(() => null);
  if (response?.status === 413) throw new Error("That is more than the server takes.");
  if (response?.status === 403) throw new Error(await response.text());
  if (!response?.ok) throw new Error("The server did not answer. Check that it is still running.");
  if (response.headers.get("Content-Type") !== "application/json") return response.blob();
  const answer = await response.json();
  if (answer.refusal) throw new Error(answer.refusal.text);
  return answer;
}
