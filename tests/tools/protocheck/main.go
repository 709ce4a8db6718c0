// Protocheck tells whether the JSON on standard input is a message of the
// given kind, by the vendor's own types and strict protojson: an unknown field
// or enum value, or a malformed duration or mask, is an error.
package main

import (
	"fmt"
	"io"
	"log"
	"maps"
	"os"
	"slices"

	"github.com/yandex-cloud/go-genproto/yandex/cloud/operation"
	organizationmanager "github.com/yandex-cloud/go-genproto/yandex/cloud/organizationmanager/v1"
	"github.com/yandex-cloud/go-genproto/yandex/cloud/organizationmanager/v1/idp"
	"google.golang.org/genproto/googleapis/rpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	// Registers the types that an error's details can name.
	_ "google.golang.org/genproto/googleapis/rpc/errdetails"
)

var kinds = map[string]proto.Message{
	"create":     &idp.CreateSynchronizationSettingsRequest{},
	"update":     &idp.UpdateSynchronizationSettingsRequest{},
	"resync":     &idp.ResetReplicationTokenRequest{},
	"settings":   &idp.SynchronizationSettings{},
	"sessions":   &idp.ListSessionsResponse{},
	"userpools":  &idp.ListUserpoolsResponse{},
	"domains":    &idp.ListUserpoolDomainsResponse{},
	"attributes": &idp.ListSupportedAttributesResponse{},
	"users":      &idp.ListUsersResponse{},
	"external":   &organizationmanager.ListExternalGroupsResponse{},
	"groups":     &organizationmanager.ListGroupsResponse{},
	"members":    &organizationmanager.ListGroupMembersResponse{},
	"operation":  &operation.Operation{},
	"status":     &status.Status{},
}

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 || kinds[os.Args[1]] == nil {
		log.Fatalf("usage: protocheck KIND < body.json, where KIND is one of %v", slices.Sorted(maps.Keys(kinds)))
	}
	body, err := io.ReadAll(os.Stdin)
	if err != nil {
		log.Fatal(err)
	}
	if err := check(body, kinds[os.Args[1]]); err != nil {
		log.Fatal(err)
	}
}

func check(body []byte, message proto.Message) error {
	if err := protojson.Unmarshal(body, message); err != nil {
		return err
	}
	update, ok := message.(*idp.UpdateSynchronizationSettingsRequest)
	if ok && !update.GetUpdateMask().IsValid(update) {
		return fmt.Errorf("the mask %q is missing or names an unknown field", update.GetUpdateMask().GetPaths())
	}
	return nil
}
