import { ApiError } from "./api.js";

/** A browser refuses to read a file that was saved again after it was chosen, and `fetch` tells that as no answer. */
export async function contentOf(file) {
  const bytes = await file.arrayBuffer().catch(() => {
    const text = `${file.name} has been changed or moved since you chose it. Choose it again.`;
    throw new ApiError(400, text, [{ column: "sheet", text }]);
  });
  return new Blob([bytes]);
}
