;;; Uses the server as a person would, through Eglot.  -*- lexical-binding: t; coding: utf-8 -*-

(require 'cl-lib)

(defun await (what condition)
  (with-timeout (120 (error "Waited in vain for %s" what))
    (while (not (funcall condition))
      (accept-process-output nil 0.02)
      ;; A batch is never idle, and that is when Eglot sends changes and Flymake asks for them.
      (mapc #'timer-event-handler (copy-sequence timer-idle-list)))))

(defun go-to (text)
  (goto-char (point-min))
  (search-forward text)
  (goto-char (match-beginning 0)))

(defun choose-action (title)
  (cl-letf (((symbol-function 'completing-read)
             (lambda (_prompt choices &rest _) (car (all-completions title choices)))))
    (let ((last-nonmenu-event ?x))
      (call-interactively #'eglot-code-actions))))

(defun errors ()
  (cl-remove 'eglot-error (flymake-diagnostics) :key #'flymake-diagnostic-type :test-not #'eq))

(switch-to-buffer (find-file-noselect "shop.maude"))
(run-hooks 'post-command-hook)
(await "the server" #'eglot-managed-p)
(flymake-start)

;; A slip in unsaved text, after a character of two UTF-16 units.
(goto-char (point-max))
(insert "reduce in STRING : \"𝔸\" + subtsr(\"abc\", 1, 1) .\n")
(await "an error" #'errors)
(let ((slip (car (errors))))
  (cl-assert (equal (buffer-substring (flymake-diagnostic-beg slip) (flymake-diagnostic-end slip)) "subtsr")))
(go-to "subtsr")
(choose-action "Change to `substr`")
(await "the correction" (lambda () (not (errors))))
(go-to "\"𝔸\" + substr(\"abc\"")

(go-to "count(Rest)")
(let (shown)
  (eglot-hover-eldoc-function (lambda (text &rest _) (setq shown text)))
  (await "the hover" (lambda () shown))
  (cl-assert (string-search "op count : List{Item} -> Nat" shown)))
(cl-assert (string-search "ITEM" (format "%S" (funcall imenu-create-index-function))))
(go-to "ar | 0")
(cl-assert (member "pear" (all-completions "pe" (nth 2 (eglot-completion-at-point)))))

(choose-action "Run: reduce weight")
(await "the result" (lambda () (with-current-buffer "*Messages*" (string-search "result NzNat: 2" (buffer-string)))))

(go-to "count(Rest)")
(call-interactively #'xref-find-definitions)
(cl-assert (equal (file-name-nondirectory buffer-file-name) "containers.maude"))
(cl-assert (and (looking-at "size") buffer-read-only))

(eglot-shutdown-all)
