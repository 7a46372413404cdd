package ddl

import (
	"cmp"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

// membershipLock serializes changes of membership, since two that are each harmless can close a cycle.
var membershipLock = catalog.Name{Space: catalog.Roles}

func (x *executor) grantRoles(stmt *pg.GrantRoleStmt) error {
	if len(stmt.Opt) > 0 {
		return sqlerr.Unsupported("the %s option of a role grant", strings.ToUpper(stmt.Opt[0].GetDefElem().Defname))
	}
	var groups []catalog.ID
	for _, node := range stmt.GrantedRoles {
		group, err := x.roleNamed(node.GetAccessPriv().PrivName)
		if err != nil {
			return err
		}
		groups = append(groups, group.ID)
	}
	members, err := x.findRoles(stmt.GranteeRoles)
	if err = cmp.Or(err, x.requireSuperuser("grant or revoke a role")); err != nil {
		return err
	}
	return x.setMemberships(groups, members, stmt.IsGrant)
}

// setMembers is setMemberships for a statement's list of members, which may be nil.
func (x *executor) setMembers(group catalog.ID, list *pg.Node, belongs bool) error {
	members, err := x.findRoles(list.GetList().GetItems())
	if err != nil {
		return err
	}
	return x.setMemberships([]catalog.ID{group}, members, belongs)
}

func (x *executor) setMemberships(groups, members []catalog.ID, belongs bool) error {
	for _, group := range groups {
		for _, member := range members {
			if err := x.Tx.LockName(membershipLock); err != nil {
				return err
			}
			if x.catalog().Object(group) == nil || x.catalog().Object(member) == nil {
				return table.ErrRestart
			}
			if err := x.editRole(member, func(role *catalog.Role) error { return x.setMembership(role, group, belongs) }); err != nil {
				return err
			}
		}
	}
	return nil
}

func (x *executor) setMembership(role *catalog.Role, group catalog.ID, belongs bool) error {
	groupName := x.catalog().Object(group).Head().Name
	switch at := slices.Index(role.MemberOf, group); {
	case belongs && at >= 0:
		x.notify(pgerrcode.SuccessfulCompletion, `role "%s" is already a member of role "%s"`, role.Name, groupName)
	case belongs && x.catalog().IsMember(group, role.ID):
		return sqlerr.New(pgerrcode.InvalidGrantOperation, `role "%s" is a member of role "%s"`, groupName, role.Name)
	case belongs:
		role.MemberOf = append(role.MemberOf, group)
	case at < 0:
		x.warn(pgerrcode.Warning, `role "%s" is not a member of role "%s"`, role.Name, groupName)
	default:
		role.MemberOf = slices.Delete(role.MemberOf, at, at+1)
	}
	return nil
}
