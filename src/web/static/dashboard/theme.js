// Not a module, so that it runs before the first paint: a white flash blinds on a dark stage.
{
  const CHOICES = ["system", "dark", "light"];
  const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
  let choice = "system";
  try {
    choice = CHOICES.find((name) => name === localStorage.getItem("theme")) ?? choice;
  } catch {
    // Storage is blocked, so the system decides.
  }

  const apply = () => {
    const system = systemIsDark.matches ? "dark" : "light";
    document.documentElement.dataset.theme = choice === "system" ? system : choice;
    document.getElementById("theme")?.replaceChildren(`Theme: ${choice}`);
  };

  apply();
  systemIsDark.addEventListener("change", apply);
  document.addEventListener("DOMContentLoaded", () => {
    apply();
    document.getElementById("theme")?.addEventListener("click", () => {
      choice = CHOICES[(CHOICES.indexOf(choice) + 1) % CHOICES.length];
      apply();
      try {
        localStorage.setItem("theme", choice);
      } catch {
        // The choice lasts until the page closes.
      }
    });
  });
}
