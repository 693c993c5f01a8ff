// Makes the requests to routes.py, and reads the constants that shell.py wrote into the page.

import { byId } from "map/dom.js";

export const constants = JSON.parse(byId("constants").textContent);

/** The server said no, or could not be asked. The message is for the user. */
export class Refusal extends Error {
  constructor(message, status = 0) {
    super(message);
    this.status = status;
  }
}

/** Calls the route `name`, and returns its JSON. */
export async function call(name, keywords = {}) {
  return (await ask(name, keywords)).json();
}

/** Calls the route `name`, and returns its whole response. */
export function ask(name, keywords) {
  return post(`api/${name}`, JSON.stringify(keywords));
}

export async function upload(files) {
  const query = new URLSearchParams();
  for (const { name, size } of files) {
    query.append("name", name);
    query.append("size", size);
  }
  return (await post(`api/upload?${query}`, new Blob(files))).json();
}

async function post(url, body) {
  const response = await fetch(url, { method: "POST", body }).catch(() => {
    throw new Refusal("The server does not answer. Start `sightroute serve` again.");
  });
  if (response.ok) return response;
  if (response.status >= 500)
    throw new Refusal("Sightroute itself failed. The terminal has the details.", response.status);
  const isOurs = response.headers.get("Content-Type") === "application/json";
  throw new Refusal(
    isOurs ? (await response.json()).error : await response.text(),
    response.status,
  );
}
