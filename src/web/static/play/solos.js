// The solos of all tracks. One that is left on in another bank silences every strip in sight.

/** @import { Named, Place } from "../api.js" */
import { byId, counted, say } from "../dom.js";
import { onTap } from "./buttons.js";
import { Subscriptions, setSwitch } from "./live.js";
import { menu } from "./sheet.js";

export class Solos {
  #subscriptions = new Subscriptions();
  /** @type {Named[]} */
  #tracks = [];
  /** @type {Set<Place>} */
  #soloed = new Set();
  #onChange;

  /** @param {{onChange: () => void, goTo: (track: Named) => void}} mixer */
  constructor({ onChange, goTo }) {
    this.#onChange = onChange;
    onTap(byId("solos"), () => {
      const items = this.#soloedTracks().map((track) => ({ label: track.name, action: () => goTo(track) }));
      menu("Soloed tracks", [{ label: "Switch off every solo", action: () => this.#switchOff() }, { label: "Go to" }, ...items]);
    });
  }

  /** @param {Named} track */
  has({ index }) {
    return this.#soloed.has(index);
  }

  /** @param {Named[]} all none, to stop listening */
  watch(all) {
    const tracks = all.filter(({ index }) => index !== "@main");
    const places = (/** @type {Named[]} */ some) => some.map(({ index }) => index).join();
    const arePlacesSame = places(tracks) === places(this.#tracks);
    this.#tracks = tracks;
    if (!arePlacesSame) {
      this.#subscriptions.clear();
      this.#soloed.clear();
      for (const { index } of tracks) this.#subscriptions.add(`/unit/track/${index}/solo`, (value) => this.#take(index, Boolean(value)));
    }
    this.#show();
  }

  /**
   * @param {Place} index
   * @param {boolean} isOn
   */
  #take(index, isOn) {
    if (isOn === this.#soloed.has(index)) return;
    if (isOn) this.#soloed.add(index);
    else this.#soloed.delete(index);
    this.#show();
    this.#onChange();
  }

  #soloedTracks() {
    return this.#tracks.filter((track) => this.has(track));
  }

  #switchOff() {
    for (const index of [...this.#soloed]) setSwitch(`/unit/track/${index}/solo`, false);
  }

  #show() {
    const count = this.#soloed.size;
    say("solos", count ? counted(count, "solo") : "No solo");
    byId("solos").toggleAttribute("disabled", count === 0);
  }
}
