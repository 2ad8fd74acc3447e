// The server's routes, and the shapes of their answers.

/**
 * @typedef {{id: number, time: number, client: string, message: string, became: string,
 *   outcome: string, detail: string, move: ?number}} Row
 * @typedef {{severity: string, file: string, line: ?number, column: ?number, message: string,
 *   line_text: ?string, help: ?string}} Problem
 * @typedef {{track: Place, device: Place, name: string, parameters: number, calibrated: number,
 *   revision: string}} KnownDevice
 * @typedef {{name: string, messages: number, silentSeconds: number}} Client
 * @typedef {{takenMs: number, liveAnswers: ?boolean, stockAnswers: ?boolean, liveAddress: string,
 *   companionFault: ?{text: string, isFatal: boolean},
 *   listeners: string[], sweepMutes: boolean, clients: Client[], oneOffs: number,
 *   stats: Record<string, number>, devices: KnownDevice[], problems: Problem[], problemCount: number,
 *   rulesRevision: number, traffic: Row[], lastRow: number}} State
 * @typedef {{rules: number, snapshots: number, omitted: number, sweeps: {parameter: string, sources: string[]}[],
 *   entries: {level: "problem" | "warning" | "note", source: string, message: string}[]}} Soundcheck
 * @typedef {{index: number, name: string, unit: string, model: string, rawRange: [number, number],
 *   choices: ?string[], points: {raw: number, value: ?number, text: string}[],
 *   line: [number, ?number][]}} Curve
 * @typedef {number | string} Place
 * @typedef {{index: Place, name: string}} Named
 * @typedef {{index: number, name: string, unit: string, calibrated: boolean}} Parameter
 * @typedef {{name: string, devices: string[], place?: string,
 *   contents?: {place: Place, name: string}[]}} Track
 * @typedef {{raw: number, text: string}} Reading
 * @typedef {{severity: string, code: string, message: string}} Trouble
 * @typedef {{
 *   tracks: {count: number, tracks: Track[], others: Track[]},
 *   parameters: Parameter[],
 *   curves: Curve[],
 *   sends: {count: number},
 *   snapshots: string[],
 *   scenes: string[],
 *   soundcheck: Soundcheck,
 *   address: {address: string},
 *   map: {summary: string, file: string, rule: string, replaced: string, notes: string[]},
 *   links: {isOpen: boolean, links: {url: string, code: string[]}[]},
 *   try: {reading: ?Reading, troubles: Trouble[]},
 *   calibrate: {calibrated: {name: string, model: string}[], troubles: Trouble[]},
 * }} Answers
 */

/**
 * @template {keyof Answers} Route
 * @param {Route} route
 * @param {object} body
 * @returns {Promise<Answers[Route]>}
 */
export async function ask(route, body) {
  const response = await fetch(`/api/${route}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  }).catch(() => {
    throw new Error("unitosc does not answer; start it with `unitosc run`");
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/**
 * The tracks, and after them any returns and the main track. In `contents`, racks and their chains
 * take turns, and `depth` says how many of those something is inside.
 */
export async function readTracks() {
  const { count, tracks, others } = await ask("tracks", {});
  const all = [...tracks, ...others].map(({ name, devices, place, contents }, at) => {
    const rows = contents ?? devices.map((name, place) => ({ place, name }));
    const inner = rows.map(({ place, name }) => {
      const depth = String(place).split(">").length - 1;
      return { index: place, name, depth, isChain: depth % 2 === 1 };
    });
    return { index: place ?? at, name, contents: inner };
  });
  return { count, all };
}

/** @typedef {Awaited<ReturnType<typeof readTracks>>["all"][number]} ListedTrack */

/** @param {unknown} error */
export function cause(error) {
  return error instanceof Error ? error.message : String(error);
}
