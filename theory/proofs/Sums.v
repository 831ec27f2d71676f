(** Fractions, counts and finite sums. Nothing here is about the FDR. *)

From Coq Require Export Lia Lqa Permutation Morphisms.
From Nrfdr Require Export Model.

(* [simpl] should leave arithmetic and counts for the lemmas below. *)
#[global] Arguments Q_of_nat : simpl never.
#[global] Arguments Qplus : simpl never.
#[global] Arguments Qmult : simpl never.
#[global] Arguments Qdiv : simpl never.
#[global] Arguments count : simpl never.

(** * Whole numbers as fractions *)

Lemma Q_add (a b : nat) : (a + b)%nat == a + b.
Proof. unfold Q_of_nat. now rewrite Nat2Z.inj_add, inject_Z_plus. Qed.

Lemma Q_mul (a b : nat) : (a * b)%nat == a * b.
Proof. unfold Q_of_nat. now rewrite Nat2Z.inj_mul, inject_Z_mult. Qed.

Lemma Q_zero : 0%nat == 0.
Proof. reflexivity. Qed.

Lemma Q_succ (a : nat) : S a == 1 + a.
Proof. apply (Q_add 1 a). Qed.

Lemma Q_le (a b : nat) : a <= b -> (a <= b)%Q.
Proof. unfold Q_of_nat. rewrite <- Zle_Qle. lia. Qed.

Lemma Q_nonneg (a : nat) : (0 <= a)%Q.
Proof. apply (Q_le 0). lia. Qed.

Lemma Q_positive (a : nat) : 1 <= a -> (1 <= a)%Q.
Proof. apply (Q_le 1). Qed.

(** Division by zero gives zero, so these need no positive divisor. *)
Lemma div_nonneg (x y : Q) : (0 <= x -> 0 <= y -> 0 <= x / y)%Q.
Proof. intros. now apply Qmult_le_0_compat, Qinv_le_0_compat. Qed.

Lemma div_le (x y z : Q) : (0 <= z -> x <= y -> x / z <= y / z)%Q.
Proof. intros. now apply Qmult_le_compat_r, Qinv_le_0_compat. Qed.

Lemma div_le_div (a b c d : Q) : (0 < b -> 0 < d -> a * d <= c * b -> a / b <= c / d)%Q.
Proof.
  intros. apply Qle_shift_div_l; trivial.
  setoid_replace (a / b * d)%Q with (a * d / b)%Q by (field; lra). now apply Qle_shift_div_r.
Qed.

Lemma Q_succ_positive (a : nat) : (0 < 1 + a)%Q.
Proof. pose proof (Q_nonneg a). lra. Qed.

Lemma max_one_positive (a : nat) : (0 < Nat.max 1 a)%Q.
Proof. pose proof (Q_positive _ (Nat.le_max_l 1 a)). lra. Qed.

#[global] Hint Resolve Q_nonneg Q_succ_positive Qlt_le_weak Qle_refl : fractions.
#[global] Hint Resolve div_nonneg Qmult_le_0_compat : fractions.

Lemma mul_le (x y z : Q) : (0 <= x -> y <= z -> x * y <= x * z)%Q.
Proof. nra. Qed.

Lemma Qle_bool_spec (x y : Q) : reflect (x <= y)%Q (Qle_bool x y).
Proof. apply iff_reflect. symmetry. apply Qle_bool_iff. Qed.

Lemma Qeq_le (x y : Q) : x == y -> (x <= y)%Q.
Proof. lra. Qed.

(** * Counts *)

Section Counts.
  Context {A : Type}.
  Implicit Types (p q : A -> bool) (l : list A).

  Lemma count_nil p : count p [] = 0.
  Proof. reflexivity. Qed.

  Lemma count_cons p a l : count p (a :: l) = Nat.b2n (p a) + count p l.
  Proof. unfold count. simpl. now destruct (p a). Qed.

  Lemma count_app p l l' : count p (l ++ l') = count p l + count p l'.
  Proof. unfold count. now rewrite filter_app, app_length. Qed.

  Lemma count_map {B} p (f : B -> A) (l : list B) : count p (map f l) = count (fun b => p (f b)) l.
  Proof. unfold count. induction l as [|b l]; simpl; [|destruct (p (f b)); simpl]; auto. Qed.

  Lemma count_filter p q l : count p (filter q l) = count (fun a => q a && p a) l.
  Proof.
    induction l as [|a l]; trivial. rewrite count_cons. simpl. destruct (q a); rewrite ?count_cons; auto.
  Qed.

  Lemma count_le p q l : (forall a, In a l -> p a = true -> q a = true) -> count p l <= count q l.
  Proof.
    induction l as [|a l IH]; intros H; trivial. rewrite !count_cons. apply Nat.add_le_mono.
    - destruct (p a) eqn:E; [rewrite H|]; simpl; auto with arith.
    - apply IH. intros. apply H; simpl; auto.
  Qed.

  Lemma count_ext p q l : (forall a, In a l -> p a = q a) -> count p l = count q l.
  Proof. intros H. unfold count. f_equal. now apply filter_ext_in. Qed.

  Lemma count_le_length p l : count p l <= length l.
  Proof. induction l as [|a l]; trivial. rewrite count_cons. destruct (p a); simpl; lia. Qed.

  Lemma count_permutation p l l' : Permutation l l' -> count p l = count p l'.
  Proof. induction 1; rewrite ?count_cons; lia. Qed.

  Lemma filter_all p l : (forall a, In a l -> p a = true) -> filter p l = l.
  Proof. induction l; simpl; intros H; trivial. rewrite H, IHl; auto. Qed.

  Lemma filter_none p l : (forall a, In a l -> p a = false) -> filter p l = [].
  Proof. induction l; simpl; intros H; trivial. rewrite H, IHl; auto. Qed.

  Lemma count_all p l : (forall a, In a l -> p a = true) -> count p l = length l.
  Proof. intros. unfold count. now rewrite filter_all. Qed.

  Lemma count_none p l : (forall a, In a l -> p a = false) -> count p l = 0.
  Proof. intros. unfold count. now rewrite filter_none. Qed.

  Lemma filter_split q l : Permutation l (filter q l ++ filter (fun a => negb (q a)) l).
  Proof. induction l as [|a l]; simpl; trivial. destruct (q a); simpl; auto using Permutation_cons_app. Qed.

  (** A list that is not empty has a first element, in any total order of the keys. *)
  Lemma has_extreme (before : nat -> nat -> Prop) (key : A -> nat) l :
    (forall x y, before x y \/ before y x) -> (forall x y z, before x y -> before y z -> before x z) ->
    l = [] \/ exists a, In a l /\ forall b, In b l -> before (key a) (key b).
  Proof.
    intros total transitive. induction l as [|a l IH]; [now left|right].
    assert (before (key a) (key a)) by now destruct (total (key a) (key a)).
    destruct IH as [->|(b & Hb & best)]; [|destruct (total (key a) (key b))].
    - exists a. split; [now left|]. now intros ? [<-|[]].
    - exists a. split; [now left|]. intros ? [<-|]; eauto.
    - exists b. split; [now right|]. intros ? [<-|]; auto.
  Qed.
End Counts.

(** * Sums *)

Open Scope Q_scope.

Definition when (b : bool) (x : Q) : Q := if b then x else 0.

(** f (n - 1), or 0 if n is 0: there is no way to take one from none. *)
Definition one_less (n : nat) (f : nat -> Q) : Q := match n with O => 0 | S n => f n end.

Section Sums.
  Context {A : Type}.
  Implicit Types (f g : A -> Q) (l : list A).

  Lemma sum_le l f g : (forall a, In a l -> f a <= g a) -> sum l f <= sum l g.
  Proof. induction l; simpl; intros H; [lra|]. apply Qplus_le_compat; auto. Qed.

  Lemma sum_ext l f g : (forall a, In a l -> f a == g a) -> sum l f == sum l g.
  Proof. intros H. apply Qle_antisym; apply sum_le; intros a Ha; rewrite (H a Ha); lra. Qed.

  Lemma sum_app l l' f : sum (l ++ l') f == sum l f + sum l' f.
  Proof. induction l; simpl; lra. Qed.

  Lemma sum_map {B} (h : B -> A) (l : list B) f : sum (map h l) f = sum l (fun b => f (h b)).
  Proof. induction l; simpl; congruence. Qed.

  Lemma sum_filter p l f : sum (filter p l) f == sum l (fun a => when (p a) (f a)).
  Proof. induction l as [|a l]; simpl; [|destruct (p a); simpl]; lra. Qed.

  Lemma sum_add l f g : sum l (fun a => f a + g a) == sum l f + sum l g.
  Proof. induction l; simpl; lra. Qed.

  Lemma sum_scale l f x : sum l (fun a => x * f a) == x * sum l f.
  Proof. induction l as [|a l IH]; simpl; [|rewrite IH]; ring. Qed.

  Lemma sum_zero l f : (forall a, In a l -> f a == 0) -> sum l f == 0.
  Proof. induction l; simpl; intros H; [easy|]. now rewrite H, IHl by auto. Qed.

  Lemma sum_nonneg l f : (forall a, In a l -> 0 <= f a) -> 0 <= sum l f.
  Proof. intros H. rewrite <- (sum_zero l (fun _ => 0)) by easy. now apply sum_le. Qed.

  Lemma sum_when p l x : sum l (fun a => when (p a) x) == count p l * x.
  Proof.
    induction l as [|a l IH]; simpl; [rewrite count_nil, Q_zero; ring|].
    rewrite IH, count_cons, Q_add. destruct (p a); simpl; rewrite ?Q_succ, Q_zero; ring.
  Qed.

  Lemma sum_constant l x : sum l (fun _ => x) == length l * x.
  Proof. rewrite <- (count_all (fun _ => true)) by easy. apply (sum_when (fun _ => true)). Qed.

  Lemma average_le l f x : 0 <= x -> sum l (fun a => f a + - x) <= 0 -> sum l f / length l <= x.
  Proof.
    rewrite sum_add, sum_constant. intros Hx H.
    destruct (length l) as [|n]; [unfold Qdiv; change (/ O) with 0; lra|].
    rewrite Q_succ in *. apply Qle_shift_div_r; [apply Q_succ_positive|lra].
  Qed.
End Sums.

Lemma sum_swap {A B} (l : list A) (l' : list B) (f : A -> B -> Q) :
  sum l (fun a => sum l' (f a)) == sum l' (fun b => sum l (fun a => f a b)).
Proof. induction l as [|a l IH]; simpl; [now rewrite sum_zero|now rewrite sum_add, IH]. Qed.

Lemma sum_seq_last (first m : nat) f : sum (seq first (S m)) f == sum (seq first m) f + f (first + m)%nat.
Proof. rewrite seq_S, sum_app. simpl. ring. Qed.

Lemma sum_at (a n : nat) x : sum (seq 0 n) (fun b => when (a =? b) x) == when (a <? n) x.
Proof.
  induction n as [|n IH]; [reflexivity|]. rewrite sum_seq_last, IH. cbn [Nat.add].
  destruct (Nat.ltb_spec a n), (Nat.ltb_spec a (S n)), (Nat.eqb_spec a n); simpl; lia || lra.
Qed.

(** * Means *)

Lemma mean_monotone P f g : (forall table, f table <= g table) -> mean P f <= mean P g.
Proof. intros H. apply div_le, sum_le; auto with fractions. Qed.

Lemma mean_add P f g : mean P (fun table => f table + g table) == mean P f + mean P g.
Proof. unfold mean, Qdiv. rewrite sum_add. ring. Qed.

Lemma mean_scale P f x : mean P (fun table => x * f table) == x * mean P f.
Proof. unfold mean, Qdiv. rewrite sum_scale. ring. Qed.

Lemma mean_sum {A} P (l : list A) f :
  mean P (fun table => sum l (fun a => f a table)) == sum l (fun a => mean P (f a)).
Proof.
  induction l as [|a l IH]; simpl; [|now rewrite mean_add, IH]. unfold mean, Qdiv. rewrite sum_zero; easy.
Qed.

Lemma chance_le_one P event : chance P event <= 1.
Proof.
  apply average_le; [easy|]. eapply Qle_trans; [apply (sum_le _ _ (fun _ => 0))|now rewrite sum_zero].
  intros. now destruct (event _).
Qed.

Close Scope Q_scope.
