// Argohealth runs an Argo CD health script on the object that it reads as JSON
// on standard input, and prints the script's status and message as JSON.
//
// It uses Argo CD's interpreter, gopher-lua, with no library open.
package main

import (
	"encoding/json"
	"log"
	"os"

	lua "github.com/yuin/gopher-lua"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: argohealth SCRIPT < object.json")
	}
	var object any
	if err := json.NewDecoder(os.Stdin).Decode(&object); err != nil {
		log.Fatal(err)
	}

	state := lua.NewState(lua.Options{SkipOpenLibs: true})
	defer state.Close()
	state.SetGlobal("obj", toLua(state, object))
	if err := state.DoFile(os.Args[1]); err != nil {
		log.Fatal(err)
	}
	table, ok := state.Get(-1).(*lua.LTable)
	if !ok {
		log.Fatalf("the script returned %s, not a table", state.Get(-1).Type())
	}

	health := map[string]string{}
	for _, key := range []string{"status", "message"} {
		health[key] = lua.LVAsString(table.RawGetString(key))
	}
	if err := json.NewEncoder(os.Stdout).Encode(health); err != nil {
		log.Fatal(err)
	}
}

func toLua(state *lua.LState, value any) lua.LValue {
	switch value := value.(type) {
	case bool:
		return lua.LBool(value)
	case float64:
		return lua.LNumber(value)
	case string:
		return lua.LString(value)
	case []any:
		table := state.NewTable()
		for _, item := range value {
			table.Append(toLua(state, item))
		}
		return table
	case map[string]any:
		table := state.NewTable()
		for key, item := range value {
			table.RawSetString(key, toLua(state, item))
		}
		return table
	default:
		return lua.LNil
	}
}
