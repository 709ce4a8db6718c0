-- Argo CD's health check of a SynchronizationSettings. It calls no library function, since Argo CD turns them off.

local status = obj.status or {}

local function condition(kind)
  local conditions = status.conditions or {}
  for i = 1, #conditions do
    if conditions[i].type == kind then
      return conditions[i]
    end
  end
  return {}
end

local ready = condition("Ready")
local message = ready.message or ready.reason or ""

if status.observedGeneration == nil or status.observedGeneration ~= obj.metadata.generation then
  return { status = "Progressing", message = "Waiting for idsync to see this version of the resource" }
end
-- Before Ready, which a suspended resource keeps as it was.
if obj.spec ~= nil and obj.spec.suspend then
  return { status = "Suspended", message = "spec.suspend is true, so idsync makes no call to the cloud" }
end
if ready.status == "True" then
  return { status = "Healthy", message = message }
end
-- Held until another commit. A plan that is OverLimit is Stalled, and so Degraded: no approval releases it.
if ready.reason == "AwaitingApproval" then
  return { status = "Suspended", message = message }
end
if condition("Stalled").status == "True" then
  return { status = "Degraded", message = message }
end
return { status = "Progressing", message = message }
