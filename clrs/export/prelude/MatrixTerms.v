(* Symmetric matrices as data: the rows of the lower triangle. *)
Definition entry (rows : list (list (Z * positive))) (i j : nat) : Z * positive :=
  List.nth (Nat.min i j) (List.nth (Nat.max i j) rows []) (0%Z, xH).

Definition matrix rows (i j : nat) : R := fraction (entry rows i j).

Lemma is_symmetric rows : symmetric (matrix rows).
Proof. intros i j. unfold matrix, entry. now rewrite Nat.max_comm, Nat.min_comm. Qed.

Fixpoint dot_term (u : nat -> term) (v : list term) : term :=
  match v with [] => num 0 | a :: v => add (mul (u O) a) (dot_term (fun i => u (S i)) v) end.

Definition pairing rows (u v : list term) : term :=
  dot_term (fun i => dot_term (fun j => value (entry rows i j)) v) u.
