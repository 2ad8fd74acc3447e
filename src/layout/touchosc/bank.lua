local ASK_BANK = '/unit/bank/get/' .. BANK
local PULSE_MS = 2000
local SILENCE_MS = 5000
local ERROR_MS = 6000

-- The proxy goes on sending what another layout on this tablet subscribed to.
local IS_OURS = { [ASK_BANK] = true, ['/unit/error'] = true }
for i = 1, #ADDRESSES do IS_OURS[ADDRESSES[i]] = true end

local is_following = false
local asked_at, heard_at, error_at = 0, 0, nil

local function show(status)
  self.children.status.values.text = status
end

local function subscribe()
  for i = 1, #ADDRESSES do sendOSC(ADDRESSES[i]) end
  sendOSC(ASK_BANK)
  asked_at = getMillis()
end

local function place(number)
  return self.children['place' .. number].children
end

-- An empty place has nothing to set, so its controls take no touches.
local function enable(number, is_filled)
  for i = 1, #CONTROLS do place(number)[CONTROLS[i]].interactive = is_filled end
end

-- The control is paler than the stripe, so that it shows on a dark track too.
local function tint(number, rgb)
  local r = math.floor(rgb / 65536) % 256 / 255
  local g = math.floor(rgb / 256) % 256 / 255
  local b = rgb % 256 / 255
  place(number).stripe.color = Color(r, g, b, 1)
  place(number)[CONTROLS[1]].color = Color(0.25 + 0.75 * r, 0.25 + 0.75 * g, 0.25 + 0.75 * b, 1)
end

local function show_bank(offset)
  self.children.bank.values.text = string.format('%s %d-%d', CAPTION, offset + 1, offset + 8)
end

function init()
  heard_at = getMillis()
  show(HINT)
  subscribe()
end

function onReceiveNotify(key)
  if key == 'refresh' then subscribe() end
end

-- A proxy that was away has forgotten the subscriptions, so they are sent until names arrive.
function update()
  local now = getMillis()
  if error_at and now - error_at > ERROR_MS then
    error_at = nil
    show('')
  end
  if now - heard_at > SILENCE_MS then
    is_following = false
    show('No answer from unitosc. ' .. HINT)
  end
  if now - asked_at > PULSE_MS then
    asked_at = now
    if is_following then sendOSC(ASK_BANK) else subscribe() end
  end
end

function onReceiveOSC(message)
  local address, arguments = message[1], message[2]
  if not arguments[1] or not IS_OURS[address] then return end
  local value = arguments[1].value
  local number, property = string.match(address, '/@([1-8])/(%a+)$')
  heard_at = getMillis()

  if address == '/unit/error' and arguments[3] then
    error_at = heard_at
    show(arguments[3].value)
  elseif address == ASK_BANK then
    show_bank(math.floor(value))
  elseif string.match(address, '/@0/name$') then
    -- Another device may have fewer pages.
    sendOSC(ASK_BANK)
  elseif property == 'name' then
    if not is_following and not error_at then show('') end
    is_following = true
    enable(number, value ~= '')
  elseif property == 'color' then
    tint(number, value)
  elseif address == '/unit/track/@selected/color' then
    for each = 1, 8 do tint(each, value) end
  end
end
