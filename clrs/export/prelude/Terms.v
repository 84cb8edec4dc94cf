(* Formulas as data, on which Coq can compute, and the rules that make one nonnegative. *)
Inductive term :=
  | num (n : Z) | var (i : nat) | value (q : Z * positive)
  | neg (a : term) | add (a b : term) | sub (a b : term) | mul (a b : term)
  | div (a : term) (d : positive) | pow (a : term) (k : nat).

Definition fraction (q : Z * positive) : R := IZR (fst q) / IZR (Zpos (snd q)).

Fixpoint denote (x : list R) (t : term) : R :=
  match t with
  | num n => IZR n
  | var i => BinList.nth 0 (Pos.of_succ_nat i) x
  | value q => fraction q
  | neg a => - denote x a
  | add a b => denote x a + denote x b
  | sub a b => denote x a - denote x b
  | mul a b => denote x a * denote x b
  | div a d => denote x a / IZR (Zpos d)
  | pow a k => denote x a ^ k
  end.

(* A polynomial with integer coefficients, and its denominator. *)
Definition quotient : Type := PExpr Z * positive.

Definition sum (a b : quotient) : quotient :=
  let '(_, (d, e)) := Pos.ggcd (snd a) (snd b) in
  (PEadd (PEmul (fst a) (PEc (Zpos e))) (PEmul (fst b) (PEc (Zpos d))), (snd a * e)%positive).
Definition product (a b : quotient) : quotient :=
  (PEmul (fst a) (fst b), (snd a * snd b)%positive).
Definition opposite (a : quotient) : quotient := (PEopp (fst a), snd a).
Fixpoint power (a : quotient) (k : nat) : quotient :=
  match k with O => (PEc 1%Z, xH) | S k => product a (power a k) end.

Fixpoint cleared (t : term) : quotient :=
  match t with
  | num n => (PEc n, xH)
  | var i => (PEX Z (Pos.of_succ_nat i), xH)
  | value q => (PEc (fst q), snd q)
  | neg a => opposite (cleared a)
  | add a b => sum (cleared a) (cleared b)
  | sub a b => sum (cleared a) (opposite (cleared b))
  | mul a b => product (cleared a) (cleared b)
  | div a d => product (cleared a) (PEc 1%Z, d)
  | pow a k => power (cleared a) k
  end.

Definition evaluate := PEeval 0 1 Rplus Rmult Rminus Ropp IZR N.to_nat Rpow_def.pow.
Definition ratio x (a : quotient) : R := evaluate x (fst a) / IZR (Zpos (snd a)).

Lemma nonzero d : IZR (Zpos d) <> 0.
Proof. apply not_0_IZR. discriminate. Qed.

Lemma sum_eq x a b : ratio x (sum a b) = ratio x a + ratio x b.
Proof.
  destruct a as [p m], b as [q n]. unfold sum, ratio. cbn [fst snd].
  generalize (Pos.ggcd_correct_divisors m n). destruct (Pos.ggcd m n) as [g [d e]].
  intros [-> ->]. cbn [fst snd evaluate PEeval]. fold evaluate.
  rewrite !Pos2Z.inj_mul, !mult_IZR. field. repeat split; apply nonzero.
Qed.

Lemma product_eq x a b : ratio x (product a b) = ratio x a * ratio x b.
Proof.
  unfold product, ratio. cbn [fst snd evaluate PEeval]. fold evaluate.
  rewrite Pos2Z.inj_mul, mult_IZR. field. split; apply nonzero.
Qed.

Lemma opposite_eq x a : ratio x (opposite a) = - ratio x a.
Proof. apply Ropp_div. Qed.

Lemma cleared_eq x t : ratio x (cleared t) = denote x t.
Proof.
  induction t; cbn [cleared denote];
    rewrite ?sum_eq, ?product_eq, ?opposite_eq, ?IHt, ?IHt1, ?IHt2; try reflexivity;
    try (unfold ratio; cbn [fst snd evaluate PEeval]; field; apply nonzero).
  induction k as [| k IH]; cbn [power]; [| now rewrite product_eq, IH, IHt].
  unfold ratio. cbn. field.
Qed.

(* The normal form is that of the tactic `ring`. *)
Definition vanishes (t : term) : bool :=
  Peq Z.eqb (norm_aux 0%Z 1%Z Z.add Z.mul Z.sub Z.opp Z.eqb (fst (cleared t))) (Pc 0%Z).

Lemma is_zero x {t} : vanishes t = true -> denote x t = 0.
Proof.
  assert (M : ring_morph 0 1 Rplus Rmult Rminus Ropp eq 0%Z 1%Z Z.add Z.mul Z.sub Z.opp Z.eqb IZR).
  { constructor; auto using plus_IZR, minus_IZR, mult_IZR, opp_IZR.
    intros a b E. apply Z.eqb_eq in E. now subst. }
  pose (E := Eq_ext Rplus Rmult Ropp). pose (A := Rth_ARth (Eqsth R) E RTheory).
  intro H. rewrite <- cleared_eq. unfold ratio, evaluate.
  rewrite (norm_aux_spec (Eqsth R) E A M R_power_theory), (Peq_ok (Eqsth R) E M _ _ H).
  apply Rmult_0_l.
Qed.

Fixpoint combination (v : list Z) (basis : list term) : term :=
  match v, basis with
  | c :: v, b :: basis => add (mul (num c) b) (combination v basis)
  | _, _ => num 0
  end.

(* A sum of squares. *)
Inductive sos := block (rows : list (positive * list Z)) (basis : list term) | both (a b : sos).

Fixpoint sos_term (s : sos) : term :=
  match s with
  | block rows basis =>
    let square row := mul (pow (combination (snd row) basis) 2) (num (Zpos (fst row))) in
    fold_right (fun row => add (square row)) (num 0) rows
  | both a b => add (sos_term a) (sos_term b)
  end.

Lemma sos_nonneg x s : 0 <= denote x (sos_term s).
Proof.
  induction s as [rows basis |]; [| now apply Rplus_le_le_0_compat].
  induction rows; [apply Rle_refl | apply Rplus_le_le_0_compat; [| assumption]].
  apply Rmult_le_pos; [apply pow2_ge_0 | apply IZR_le; discriminate].
Qed.

(* A polynomial that is nonnegative where the inequalities and equalities hold, by its shape. *)
Inductive certificate :=
  | empty | squares (s : sos) (d : positive) | plus (a b : certificate)
  | weighted (inequality : nat) (a : certificate) | multiple (equality : nat) (t : term).

Fixpoint total (gs hs : list term) (c : certificate) : term :=
  match c with
  | empty => num 0
  | squares s d => div (sos_term s) d
  | plus a b => add (total gs hs a) (total gs hs b)
  | weighted i a => mul (total gs hs a) (List.nth i gs (num 0))
  | multiple j t => mul t (List.nth j hs (num 0))
  end.

Definition all (P : term -> Prop) := fold_right (fun t rest => P t /\ rest) True.

Lemma all_nth P ts : all P ts -> P (num 0) -> forall i, P (List.nth i ts (num 0)).
Proof. induction ts; intros H zero [| i]; cbn in *; intuition. Qed.

Lemma is_nonneg x {t gs hs c} : vanishes (sub t (total gs hs c)) = true ->
  all (fun g => 0 <= denote x g) gs -> all (fun h => denote x h = 0) hs -> 0 <= denote x t.
Proof.
  intros E G H. apply (is_zero x), Rminus_diag_uniq in E. fold (denote x) in E.
  rewrite E. clear E. induction c; cbn [total denote].
  - apply Rle_refl.
  - apply Rmult_le_pos; [apply sos_nonneg |]. now apply Rlt_le, Rinv_0_lt_compat, IZR_lt.
  - now apply Rplus_le_le_0_compat.
  - apply Rmult_le_pos; [assumption | apply (all_nth _ _ G), Rle_refl].
  - rewrite (all_nth _ _ H eq_refl). lra.
Qed.

Lemma at_least {b f v} : b <= v -> 0 <= f - v -> b <= f.
Proof. lra. Qed.
Lemma at_most {b f v} : v <= b -> 0 <= v - f -> f <= b.
Proof. lra. Qed.
Lemma impossible {v} : v < 0 -> 0 <= v -> False.
Proof. lra. Qed.
