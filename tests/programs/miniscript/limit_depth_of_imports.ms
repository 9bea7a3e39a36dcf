// flags: --max-depth 20
// error: call-depth
import "endless"
