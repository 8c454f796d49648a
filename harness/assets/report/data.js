// The data that `report/html.rs` packs.

const page = JSON.parse(byId("data").textContent);

function unpack(row) {
  const [type, method, name, client, server, status, rule, call, seen, request, requestKey, reply, replyKey, details] =
    row.map((place) => page.texts[place]);
  return { type, method, name, client, server, status, rule, call, seen, request, requestKey, reply, replyKey, details };
}

const results = page.rows.map(unpack);
const detailsOf = (result) => (result.details ? JSON.parse(result.details) : { findings: [], evidence: [], expected: {} });
const nameOf = (result) => `${result.method}/${result.name}/${result.client}-to-${result.server}`;

/** A parcel's labels, each with its bytes and with an id that the same field has in another parcel. */
function fieldsOf(hex, key) {
  const labels = page.labels[key] ?? [[hex.length / 2, "", "not decoded", "", ""]];
  const uses = new Map();
  let end = 0;
  return labels.map(([length, field, part, meaning, mask]) => {
    const title = field && part ? `${field} (${part})` : field || part;
    const offset = end;
    end += length;
    uses.set(title, (uses.get(title) ?? 0) + 1);
    return { id: `${uses.get(title)} ${title}`, field, title, meaning, mask, offset, length, hex: hex.slice(2 * offset, 2 * end) };
  });
}
