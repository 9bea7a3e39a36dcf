// Strings: one built by repeated +, then its characters counted in an object.
function main() {
  let text = "";
  for (let i = 0; i < 300000; i++) text = text + "w" + i % 1000 + " ";
  const counts = {};
  for (let i = 0; i < text.length; i++) {
    const letter = text[i];
    counts[letter] = (counts[letter] || 0) + 1;
  }
  return counts["7"] + counts.w;
}
console.log(main());
