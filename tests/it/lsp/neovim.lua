-- Uses the server as a person would, through Neovim's own client. An error ends the script before it quits.

local function await(what, condition)
  assert(vim.wait(120000, condition, 10), "waited in vain for " .. what)
end

local function go_to(text)
  vim.api.nvim_win_set_cursor(0, { 1, 0 })
  assert(vim.fn.search("\\V" .. text) > 0, text)
end

local function choose_action(title)
  vim.ui.select = function(items, options, choose)
    for _, item in ipairs(items) do
      if vim.startswith(options.format_item(item), title) then
        return choose(item)
      end
    end
    error("no action " .. title)
  end
  vim.lsp.buf.code_action()
end

local function errors()
  return vim.diagnostic.get(0, { severity = vim.diagnostic.severity.ERROR })
end

local function ask(method)
  local replies = vim.lsp.buf_request_sync(0, method, vim.lsp.util.make_position_params(0, "utf-16"), 120000)
  return select(2, next(replies)).result
end

-- A slip in unsaved text, after a character of two UTF-16 units.
local faulty = 'reduce in STRING : "𝔸" + subtsr("abc", 1, 1) .'
vim.api.nvim_buf_set_lines(0, -1, -1, false, { faulty })
await("an error", function() return #errors() == 1 end)
assert(faulty:sub(errors()[1].col + 1, errors()[1].end_col) == "subtsr")
go_to("subtsr")
choose_action("Change to `substr`")
await("the correction", function() return #errors() == 0 end)
assert(vim.api.nvim_get_current_line() == faulty:gsub("subtsr", "substr"))

go_to("count(Rest)")
assert(ask("textDocument/hover").contents.value:find("op count : List{Item} -> Nat", 1, true))
assert(ask("textDocument/documentSymbol")[1].name == "ITEM")
go_to("ar | 0")
assert(ask("textDocument/completion").items[1].label == "pear")

local shown
vim.lsp.handlers["window/showMessage"] = function(_, params) shown = params.message end
choose_action("Run: reduce weight")
await("the result", function() return shown ~= nil end)
assert(vim.endswith(shown, "result NzNat: 2"), shown)

go_to("count(Rest)")
vim.lsp.buf.definition()
await("the library", function() return vim.fn.expand("%:t") == "containers.maude" end)
assert(vim.fn.expand("<cword>") == "size" and vim.bo.readonly)

vim.cmd("qall!")
